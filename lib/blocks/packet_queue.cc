// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/packet_queue.h"

#include "support/require.h"

#include <gnuradio/ostbc/limits.h>

#include <cmath>

namespace gr::ostbc {
namespace {

//! As a USRP sink takes it; null unless \p time is seconds, or a pair or tuple of whole and
//! fractional ones.
pmt::pmt_t to_time_tag(const pmt::pmt_t& time)
{
    const auto seconds = [](const pmt::pmt_t& value) {
        return pmt::is_uint64(value)                           ? pmt::to_uint64(value)
               : pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value)
                                                               : NAN;
    };
    double whole = seconds(time);
    double fraction = 0;
    if (pmt::is_pair(time)) {
        whole = seconds(pmt::car(time));
        fraction = seconds(pmt::cdr(time));
    } else if (pmt::is_tuple(time) && pmt::length(time) == 2) {
        whole = seconds(pmt::tuple_ref(time, 0));
        fraction = seconds(pmt::tuple_ref(time, 1));
    }
    if (!(whole >= 0 && whole < 1e18 && fraction >= 0 && fraction < 1e18))
        return nullptr;
    fraction += whole - std::floor(whole);
    return pmt::make_tuple(
        pmt::from_uint64(static_cast<uint64_t>(whole) + static_cast<uint64_t>(fraction)),
        pmt::from_double(fraction - std::floor(fraction)));
}

// By hand, since pmt::dict_ref throws on a list that only looks like a dictionary.
pmt::pmt_t value_in(const pmt::pmt_t& metadata, const pmt::pmt_t& key)
{
    for (pmt::pmt_t rest = metadata; pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const pmt::pmt_t entry = pmt::car(rest);
            pmt::is_pair(entry) && pmt::eq(pmt::car(entry), key))
            return pmt::cdr(entry);
    return nullptr;
}

//! With the bookkeeping, so that tiny packets are bounded too.
int64_t cost_of(const waiting_packet& packet)
{
    return static_cast<int64_t>(packet.payload.size()) + 128;
}

} // namespace

packet_queue::packet_queue(int64_t most_bytes, gr::logger_ptr logger)
    : d_most_bytes(most_bytes), d_logger(std::move(logger))
{
    require(most_bytes >= 1, "queue_bytes must be at least 1, not {}", most_bytes);
}

bool packet_queue::push(const std::vector<uint8_t>& payload, double timeout_s)
{
    std::unique_lock lock(d_mutex);
    d_room.wait_for(lock, std::chrono::duration<double>(timeout_s),
                    [&] { return d_is_closed || has_room(); });
    if (d_is_closed || !has_room())
        return false;
    d_bytes += cost_of(d_packets.emplace_back(waiting_packet{payload, nullptr}));
    return true;
}

void packet_queue::accept_pdu(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)) ||
        pmt::length(pmt::cdr(message)) == 0)
        return refuse(&tx_counters::malformed,
                      "it must be a pair of metadata and at least one byte");
    if (pmt::length(pmt::cdr(message)) > limits::packet_bytes)
        return refuse(&tx_counters::oversized, "it is over 8192 bytes");
    accept(pmt::u8vector_elements(pmt::cdr(message)), value_in(pmt::car(message), d_time_key),
           false);
}

void packet_queue::accept(std::vector<uint8_t> payload, const pmt::pmt_t& time,
                          bool may_overfill)
{
    waiting_packet packet = {std::move(payload), time ? to_time_tag(time) : nullptr};
    if (time && !packet.time)
        return refuse(&tx_counters::malformed, "its tx_time is not a time in seconds");
    std::unique_lock lock(d_mutex);
    if (d_is_closed || !(may_overfill || has_room())) {
        const char* why =
            d_is_closed ? "the block is closed" : "PDUs come faster than they can be sent";
        lock.unlock();
        return refuse(&tx_counters::dropped, why);
    }
    d_bytes += cost_of(d_packets.emplace_back(std::move(packet)));
}

void packet_queue::refuse(uint64_t tx_counters::*counter, const char* why)
{
    std::unique_lock lock(d_mutex);
    const uint64_t count = ++(d_counters.*counter);
    lock.unlock();
    if ((count & (count - 1)) == 0)
        d_logger->warn("PDU not sent ({} so far): {}", count, why);
}

std::optional<waiting_packet> packet_queue::pop()
{
    std::unique_lock lock(d_mutex);
    if (d_packets.empty())
        return std::nullopt;
    waiting_packet packet = std::move(d_packets.front());
    d_packets.pop_front();
    d_bytes -= cost_of(packet);
    lock.unlock();
    d_room.notify_one();
    return packet;
}

void packet_queue::put_back(waiting_packet packet)
{
    const std::lock_guard lock(d_mutex);
    d_bytes += cost_of(d_packets.emplace_front(std::move(packet)));
}

void packet_queue::close(bool discard)
{
    const std::lock_guard lock(d_mutex);
    d_is_closed = true;
    if (discard) {
        d_counters.dropped += d_packets.size();
        d_packets.clear();
        d_bytes = 0;
    }
    d_room.notify_all();
}

size_t packet_queue::size() const
{
    const std::lock_guard lock(d_mutex);
    return d_packets.size();
}

bool packet_queue::is_closed() const
{
    const std::lock_guard lock(d_mutex);
    return d_is_closed;
}

void packet_queue::count_samples(uint64_t samples)
{
    const std::lock_guard lock(d_mutex);
    d_counters.samples += samples;
}

void packet_queue::count_packet(uint64_t bytes)
{
    const std::lock_guard lock(d_mutex);
    d_counters.packets++;
    d_counters.bytes += bytes;
}

tx_counters packet_queue::counters() const
{
    const std::lock_guard lock(d_mutex);
    tx_counters now = d_counters;
    now.queued = d_packets.size();
    return now;
}

} // namespace gr::ostbc
