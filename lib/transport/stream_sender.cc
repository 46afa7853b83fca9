// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/stream_sender.h"

namespace gr::ostbc::transport {
namespace {

constexpr size_t most_queued_bytes = 16 << 20;
constexpr size_t most_queued_datagrams = 1 << 17;

// The last packets before a pause, or before the end, have no later groups to lend them repair.
// They get a few repair packets more.
constexpr double pause_s = 0.1;
constexpr uint64_t most_repair_in_a_pause = 3;
constexpr uint64_t most_repair_at_the_end = 8;
// At 5 % loss, the end then goes unheard once in 8000 streams, even without repair.
constexpr uint64_t end_packets = 3;

// Five times 0.2 must make a whole packet, whatever the rounding.
constexpr double whole_packet = 1 - 1e-9;

} // namespace

stream_sender::stream_sender(const sender_config& config, bool is_pipe, double max_wait_s)
    : d_config(config),
      d_room(config.room_after(stream_packet::header_bytes + record::header_bytes) +
             record::header_bytes),
      d_max_wait_s(max_wait_s), d_authenticator(config.key)
{
    require_range("max_wait_s", max_wait_s, 0.01, 3600);
    d_packet.stream = random_number();
    d_packet.is_pipe = is_pipe;
    d_packet.has_repair = config.repair > 0;
}

void stream_sender::push(byte_view data, double now_s)
{
    if (d_is_finishing || (!d_packet.is_pipe && data.size > most_datagram_bytes))
        return count_dropped(1);
    if (!d_packet.is_pipe) {
        enqueue(data, now_s);
        return drop_stale(now_s);
    }
    const size_t most = d_room - record::header_bytes;
    while (data.size > 0) {
        if (d_queue.empty() || d_queue.back().data.size() == most)
            enqueue({}, now_s);
        bytes& last = d_queue.back().data;
        const size_t count = std::min(data.size, most - last.size());
        append(last, data.take(count));
        d_queued_bytes += count;
    }
}

void stream_sender::enqueue(byte_view data, double now_s)
{
    d_queue.push_back({{data.begin(), data.end()}, now_s});
    d_queued_bytes += record::header_bytes + data.size;
}

void stream_sender::pop_front()
{
    d_queued_bytes -= record::header_bytes + d_queue.front().data.size();
    d_queue.pop_front();
    d_front_sent = 0;
}

void stream_sender::drop_stale(double now_s)
{
    // The oldest go, so that what does arrive is fresh. One that is partly sent is finished.
    const size_t oldest = d_front_sent > 0;
    while (!d_packet.is_pipe && d_queue.size() > oldest &&
           (now_s - d_queue[oldest].arrival_s > d_max_wait_s ||
            d_queued_bytes > most_queued_bytes || d_queue.size() > most_queued_datagrams)) {
        d_queued_bytes -= record::header_bytes + d_queue[oldest].data.size();
        d_queue.erase(d_queue.begin() + oldest);
        d_counters.dropped_datagrams++;
    }
}

void stream_sender::finish() { d_is_finishing = true; }

std::optional<bytes> stream_sender::pull(double now_s)
{
    drop_stale(now_s);
    const uint64_t bytes_before = d_counters.bytes;
    std::optional<bytes> packet = choose(now_s);
    if (d_busy_since_s) {
        d_busy_s += now_s - *d_busy_since_s;
        d_busy_bytes += d_counters.bytes - bytes_before;
    }
    d_busy_since_s = packet && has_backlog() ? std::optional(now_s) : std::nullopt;
    return packet;
}

std::optional<bytes> stream_sender::choose(double now_s)
{
    if (d_repair_earned >= whole_packet)
        return repair_packet();
    if (!d_queue.empty()) {
        if (has_backlog() || d_is_finishing || d_front_sent > 0 || now_s >= next_due_s())
            return data_packet(now_s);
        return std::nullopt;
    }
    if (d_is_finishing) {
        if (!d_ends_left)
            d_ends_left = end_packets + std::min(d_config.repair_for(d_window.size()),
                                                 most_repair_at_the_end);
        if (is_done())
            return std::nullopt;
        --*d_ends_left;
        d_packet.is_end = true;
        return repair_packet();
    }
    if (now_s >= d_group_due_s)
        return repair_packet();
    if (now_s >= d_pause_due_s) {
        d_repair_earned = std::min<double>(std::floor(d_config.repair * d_sent_since_pause / 2),
                                           most_repair_in_a_pause);
        d_pause_due_s = INFINITY;
        d_sent_since_pause = 0;
        return choose(now_s);
    }
    return std::nullopt;
}

double stream_sender::next_due_s() const
{
    return d_queue.empty() ? std::min(d_group_due_s, d_pause_due_s)
                           : d_queue.front().arrival_s + packet_wait_s;
}

bytes stream_sender::data_packet(double now_s)
{
    bytes body;
    while (!d_queue.empty() && body.size() + record::header_bytes < d_room) {
        const bytes& data = d_queue.front().data;
        const size_t left = data.size() - d_front_sent;
        const size_t count = std::min(left, d_room - body.size() - record::header_bytes);
        // A datagram that is split is lost with either packet, so only those that must be are.
        if (count < left && record::header_bytes + data.size() <= d_room)
            break;
        append_number(body,
                      (d_front_sent == 0 ? record::begins : 0) |
                          (count == left ? record::ends : 0) | count,
                      record::header_bytes);
        append(body, {data.data() + d_front_sent, count});
        d_front_sent += count;
        d_counters.bytes += count;
        if (count == left) {
            pop_front();
            d_counters.datagrams += !d_packet.is_pipe;
        }
    }
    d_packet.is_repair = false;
    bytes packet = send(body);
    d_packet.sequence++;
    if (d_packet.has_repair) {
        d_window.push_back(std::move(body));
        if (d_window.size() > stream_packet::window)
            d_window.pop_front();
        d_repair_earned += d_config.repair;
        d_group_due_s = std::min(d_group_due_s, now_s + group_wait_s);
        d_pause_due_s = now_s + pause_s;
        d_sent_since_pause++;
    }
    return packet;
}

bytes stream_sender::repair_packet()
{
    bytes sum;
    uint64_t covered = d_packet.first_covered();
    for (const bytes& body : d_window)
        d_adder.add(body, random_weight(d_packet.number, covered++), sum);
    d_repair_earned = std::max(d_repair_earned - 1, 0.0);
    d_group_due_s = INFINITY;
    d_counters.repair_packets += !sum.empty();
    d_packet.is_repair = true;
    return send(sum);
}

bytes stream_sender::send(byte_view body)
{
    d_packet.body = body;
    bytes packet = d_authenticator.wrap(d_packet.serialise());
    d_packet.number = ++d_counters.packets;
    return packet;
}

transport_tx_counters stream_sender::counters() const
{
    transport_tx_counters now = d_counters;
    now.capacity_bps = d_busy_s > 0 ? 8 * d_busy_bytes / d_busy_s : 0;
    return now;
}

} // namespace gr::ostbc::transport
