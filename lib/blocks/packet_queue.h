// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/ostbc/packet.h>
#include <pmt/pmt.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::ostbc {

struct waiting_packet {
    std::vector<uint8_t> payload;
    pmt::pmt_t time; //!< as a USRP sink takes it, or null
};

//! The packets that wait for packet_tx, and the count of what became of them. Any thread may
//! call it.
class packet_queue
{
public:
    packet_queue(int64_t most_bytes, gr::logger_ptr logger);

    //! Waits for room. False if there was none in time, or the queue is closed.
    bool push(const std::vector<uint8_t>& payload, double timeout_s);
    //! Never waits: what cannot be sent is counted and reported.
    void accept_pdu(const pmt::pmt_t& message);
    //! \p time is null, or a tx_time in any form that a PDU may give it. With \p may_overfill,
    //! the packet is taken even if there is no room.
    void accept(std::vector<uint8_t> payload, const pmt::pmt_t& time, bool may_overfill);
    //! Counts always, and logs ever more rarely.
    void refuse(uint64_t tx_counters::*counter, const char* why);

    std::optional<waiting_packet> pop();
    //! For a packet that was taken out, and must be sent again.
    void put_back(waiting_packet packet);
    void close(bool discard);

    size_t size() const;
    bool is_closed() const;
    void count_samples(uint64_t samples);
    void count_packet(uint64_t bytes);
    tx_counters counters() const;

private:
    bool has_room() const { return d_bytes < d_most_bytes; }

    const int64_t d_most_bytes;
    const gr::logger_ptr d_logger;
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    mutable std::mutex d_mutex;
    std::condition_variable d_room;
    std::deque<waiting_packet> d_packets;
    int64_t d_bytes = 0;
    bool d_is_closed = false;
    tx_counters d_counters;
};

} // namespace gr::ostbc
