// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/stream_decoder.h"

namespace gr::ostbc::transport {
namespace {

constexpr uint64_t window = stream_packet::window;
// A gap can be solved through later ones, after the last repair packet that covers it.
constexpr uint64_t most_packets_held = 2 * window;
constexpr uint64_t packets_kept = most_packets_held + window;
// Without repair, only a packet that was overtaken can still fill a gap.
constexpr double reordering_wait_s = 0.02;

//! Packets lost at the very start can be repaired like any others.
bool is_near_the_start(const stream_packet& packet)
{
    // Datagrams are live, so they wait only for a start that a few repair packets can rebuild.
    return packet.sequence <= (packet.is_pipe ? window : window / 8);
}

} // namespace

stream_decoder::stream_decoder(const stream_packet& first, const stream_receiver_config& config,
                               handler on_datagram, packet_tally& tally)
    : d_stream(first.stream),
      d_max_wait_s(first.has_repair ? config.max_wait_s
                                    : std::min(config.max_wait_s, reordering_wait_s)),
      d_on_datagram(std::move(on_datagram)), d_tally(tally),
      d_gaps(config.hears_the_start ? 0 : first.number),
      d_repairs_sent(config.hears_the_start ? 0 : first.number - first.sequence),
      d_joined(config.hears_the_start ? 0 : first.sequence),
      d_next(is_near_the_start(first) ? 0 : d_joined), d_end(d_next)
{
    d_report.is_pipe = first.is_pipe;
    d_report.missed_packets = d_next;
}

uint64_t stream_decoder::oldest_kept() const { return d_end - std::min(d_end, packets_kept); }

void stream_decoder::count(const stream_packet& packet)
{
    d_gaps.add(packet.number, d_tally);
    const uint64_t repairs = packet.number - packet.sequence + packet.is_repair;
    if (packet.has_repair && repairs > d_repairs_sent) {
        d_tally.repair_sent += repairs - d_repairs_sent;
        d_repairs_sent = repairs;
    }
}

void stream_decoder::add(const stream_packet& packet, double now_s)
{
    count(packet);
    if (is_over())
        return;
    d_last_heard_s = now_s;
    d_report.has_ended |= packet.is_end;
    if (const uint64_t end = packet.sequence + !packet.is_repair; end > d_end) {
        d_end = end;
        d_news.push_back({end, now_s});
    }
    if (packet.is_repair)
        add_repair(packet);
    else
        add_data(packet);
    for (auto& [sequence, body] : d_solver.take_solved()) {
        const bool is_new = d_known.try_emplace(sequence, std::move(body)).second;
        d_tally.repaired += is_new && sequence >= d_next;
    }
    advance(now_s);
    d_known.erase(d_known.begin(), d_known.lower_bound(oldest_kept()));
    d_solver.forget_before(oldest_kept());
}

void stream_decoder::add_data(const stream_packet& packet)
{
    if (packet.sequence < oldest_kept())
        return;
    const auto [entry, is_new] =
        d_known.try_emplace(packet.sequence, packet.body.begin(), packet.body.end());
    // A packet that comes late may be an unknown of the equations.
    if (is_new && !d_solver.empty())
        d_solver.add(packet.sequence, {1}, entry->second);
}

void stream_decoder::add_repair(const stream_packet& packet)
{
    const uint64_t first = packet.first_covered();
    if (packet.body.size == 0 || first < oldest_kept())
        return;
    const auto known_begin = d_known.lower_bound(first);
    const auto known_end = d_known.lower_bound(packet.sequence);
    bytes weights(packet.sequence - first);
    if (std::distance(known_begin, known_end) == weights.size())
        return;
    for (size_t n = 0; n < weights.size(); n++)
        weights[n] = random_weight(packet.number, first + n);
    bytes sum(packet.body.begin(), packet.body.end());
    for (auto known = known_begin; known != known_end; ++known)
        d_adder.add(known->second, std::exchange(weights[known->first - first], 0), sum);
    d_solver.add(first, std::move(weights), std::move(sum));
}

void stream_decoder::advance(double now_s)
{
    while (d_next < d_end) {
        const auto known = d_known.lower_bound(d_next);
        if (known != d_known.end() && known->first == d_next) {
            d_next++;
            d_tally.data_due++;
            unpack(known->second);
            continue;
        }
        const uint64_t gap_end = known == d_known.end() ? d_end : known->first;
        const uint64_t count = std::min(given_up_to(now_s), gap_end) - d_next;
        if (count == 0)
            return;
        const uint64_t missed = std::min(count, d_joined - std::min(d_joined, d_next));
        d_next += count;
        d_report.missed_packets += missed;
        d_report.lost_packets += count - missed;
        d_tally.data_due += count - missed;
        d_tally.data_missing += count - missed;
        d_datagram.reset();
    }
    d_news.clear();
}

uint64_t stream_decoder::given_up_to(double now_s)
{
    while (d_news.front().end <= d_next)
        d_news.pop_front();
    if (d_end - d_next > most_packets_held)
        return d_end - most_packets_held;
    const bool is_hopeless = d_end - d_next > window && !d_solver.has_equation_for(d_next);
    // A pipe would rather be late than have a hole, so it waits while packets keep coming.
    const double since_s = d_report.is_pipe ? d_last_heard_s : d_news.front().time_s;
    return d_next + (is_hopeless || now_s >= since_s + d_max_wait_s);
}

void stream_decoder::unpack(byte_view body)
{
    while (body.size >= record::header_bytes) {
        const unsigned header = body.take_number(record::header_bytes);
        const size_t length = header & record::length_mask;
        // A repaired packet is filled up with zeros.
        if (header == 0)
            return;
        if (length > body.size)
            return d_datagram.reset();
        const byte_view part = body.take(length);
        if (header & record::begins)
            d_datagram.emplace();
        if (!d_datagram || d_datagram->size() + length > most_datagram_bytes) {
            d_datagram.reset();
            continue;
        }
        append(*d_datagram, part);
        if (header & record::ends) {
            const bytes whole = std::move(*d_datagram);
            d_datagram.reset();
            d_tally.bytes += whole.size();
            d_on_datagram(whole);
        }
    }
}

} // namespace gr::ostbc::transport
