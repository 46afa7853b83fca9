// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/erasure_code.h"
#include "transport/sender_config.h"

#include <gnuradio/ostbc/transport.h>

#include <deque>

namespace gr::ostbc::transport {

/*!
 * \brief Datagrams, or the bytes of a pipe, as packets.
 *
 * Call pull() whenever the link has room. The longer datagrams wait for that, the more of them
 * share a packet. The data packets between two repair packets are a group. A repair packet
 * covers its own group and those before it, back to stream_packet::window, so groups can be
 * short, for a short delay, and still lend each other their repair.
 *
 * It has no clock: times are given to it, in seconds.
 */
class OSTBC_API stream_sender
{
public:
    //! A packet waits this long for more datagrams.
    static constexpr double packet_wait_s = 0.005;
    //! A group that has not filled by then is closed, as soon as no data is waiting.
    static constexpr double group_wait_s = 0.02;

    //! Datagrams that have waited for \p max_wait_s are dropped. A pipe's bytes never are.
    stream_sender(const sender_config& config, bool is_pipe, double max_wait_s = 1);

    uint32_t stream() const { return d_packet.stream; }

    void push(byte_view data, double now_s);
    //! For a datagram that was lost or refused before it could be pushed.
    void count_dropped(uint64_t count) { d_counters.dropped_datagrams += count; }
    //! There is data for the next packet, so a pipe should be held back.
    bool has_backlog() const { return d_queued_bytes >= d_room; }
    //! What is waiting is still sent, and then the end of the stream.
    void finish();
    bool is_done() const { return d_ends_left == 0u; }

    std::optional<bytes> pull(double now_s);
    //! After pull() has given nothing: when it next will, unless data comes first.
    double next_due_s() const;

    transport_tx_counters counters() const;

private:
    struct datagram {
        bytes data;
        double arrival_s;
    };

    void enqueue(byte_view data, double now_s);
    void pop_front();
    void drop_stale(double now_s);
    std::optional<bytes> choose(double now_s);
    bytes data_packet(double now_s);
    bytes repair_packet();
    bytes send(byte_view body);

    const sender_config d_config;
    const size_t d_room; //!< for records
    const double d_max_wait_s;
    authenticator d_authenticator;
    weighted_adder d_adder;
    stream_packet d_packet;

    std::deque<datagram> d_queue;
    size_t d_queued_bytes = 0; //!< as records
    size_t d_front_sent = 0;   //!< of a datagram that takes several packets
    std::deque<bytes> d_window;

    double d_repair_earned = 0;
    double d_group_due_s = INFINITY;
    double d_pause_due_s = INFINITY;
    uint64_t d_sent_since_pause = 0;
    std::optional<uint64_t> d_ends_left;
    bool d_is_finishing = false;

    transport_tx_counters d_counters;
    std::optional<double> d_busy_since_s;
    double d_busy_s = 0;
    uint64_t d_busy_bytes = 0;
};

} // namespace gr::ostbc::transport
