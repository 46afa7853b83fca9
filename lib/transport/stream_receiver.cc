// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/stream_receiver.h"

#include "support/require.h"

#include <utility>

namespace gr::ostbc::transport {
namespace {

// Another stream takes over with this many packets in a row, or with fewer once the present
// stream has been silent for this long.
constexpr size_t packets_to_take_over = 8;
constexpr double silence_s = 1;

} // namespace

stream_receiver::stream_receiver(const stream_receiver_config& config,
                                 stream_decoder::handler on_datagram, end_handler on_end)
    : d_config(config), d_on_datagram(std::move(on_datagram)), d_on_end(std::move(on_end))
{
    require_range("max_wait_s", config.max_wait_s, 0.01, 3600);
}

void stream_receiver::accept(const stream_packet& packet, double now_s)
{
    if (d_decoder && packet.stream == d_decoder->stream()) {
        if (d_is_following)
            drop_held();
        d_decoder->add(packet, now_s);
    } else {
        if (!d_held.empty() && d_held.front().header.stream != packet.stream)
            drop_held();
        d_held.push_back({packet, {packet.body.begin(), packet.body.end()}});
    }
    advance(now_s);
}

void stream_receiver::advance(double now_s)
{
    if (should_change_over(now_s))
        change_over(now_s);
    if (d_is_following) {
        d_decoder->advance(now_s);
        if (d_decoder->is_over())
            leave();
    }
}

void stream_receiver::finish()
{
    advance(INFINITY);
    leave();
    drop_held();
}

bool stream_receiver::should_change_over(double now_s) const
{
    if (d_held.empty())
        return false;
    const bool is_credible = d_held.size() >= 2 || d_config.takes_lone_packets;
    if (!d_is_following)
        return is_credible || d_held.front().header.number == 0;
    return d_held.size() >= packets_to_take_over ||
           (is_credible && now_s >= d_decoder->last_heard_s() + silence_s);
}

void stream_receiver::change_over(double now_s)
{
    leave();
    const std::vector<held_packet> held = std::exchange(d_held, {});
    const auto on_datagram = [this](byte_view datagram) {
        d_datagrams += !d_decoder->report().is_pipe;
        d_on_datagram(datagram);
    };
    d_decoder.emplace(held.front().header, d_config, on_datagram, d_tally);
    d_is_following = true;
    for (const held_packet& packet : held) {
        stream_packet whole = packet.header;
        whole.body = packet.body;
        // Gaps must not be given up before the packets that repair them have been added.
        d_decoder->add(whole, std::isinf(now_s) ? 0 : now_s);
    }
}

void stream_receiver::leave()
{
    if (!std::exchange(d_is_following, false))
        return;
    d_decoder->advance(INFINITY);
    d_on_end(d_decoder->report());
}

void stream_receiver::drop_held()
{
    d_strays += d_held.size();
    d_held.clear();
}

} // namespace gr::ostbc::transport
