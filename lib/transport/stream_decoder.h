// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/erasure_code.h"
#include "transport/formats.h"
#include "transport/numbering.h"

#include <cmath>
#include <deque>
#include <functional>
#include <optional>

namespace gr::ostbc::transport {

struct stream_receiver_config {
    double max_wait_s = 1; //!< for the repair of a gap
    //! The receiver listened before the sender began, so packets missed at the start are lost.
    bool hears_the_start = false;
    //! A single packet of a new stream is passed on, at the risk that it is a stray.
    bool takes_lone_packets = false;
};

struct stream_report {
    bool is_pipe = false;
    bool has_ended = false;      //!< the sender said so
    uint64_t missed_packets = 0; //!< data packets sent before the receiver joined
    uint64_t lost_packets = 0;   //!< data packets that repair did not bring back
};

/*!
 * \brief One stream: repairs its packets, and gives its datagrams whole, in order and once.
 *
 * Data is passed on at once unless there is a gap before it. Then it waits until the gap is
 * repaired, cannot be repaired any more, or has lasted for too long.
 */
class stream_decoder
{
public:
    using handler = std::function<void(byte_view)>;

    //! \p first is the first packet heard, and must then be added like any other.
    stream_decoder(const stream_packet& first, const stream_receiver_config& config,
                   handler on_datagram, packet_tally& tally);

    void add(const stream_packet& packet, double now_s);
    //! Gives up the gaps whose time is over. With infinity, that is all of them.
    void advance(double now_s);

    uint32_t stream() const { return d_stream; }
    double last_heard_s() const { return d_last_heard_s; }
    bool is_over() const { return d_report.has_ended && d_next == d_end; }
    const stream_report& report() const { return d_report; }

private:
    //! At this time it became known that there are this many data packets.
    struct news {
        uint64_t end;
        double time_s;
    };

    void count(const stream_packet& packet);
    void add_data(const stream_packet& packet);
    void add_repair(const stream_packet& packet);
    //! Where the gap at d_next is given up to; d_next itself to go on waiting.
    uint64_t given_up_to(double now_s);
    void unpack(byte_view body);
    uint64_t oldest_kept() const;

    const uint32_t d_stream;
    const double d_max_wait_s;
    const handler d_on_datagram;
    packet_tally& d_tally;
    stream_report d_report;
    gap_counter d_gaps;
    uint64_t d_repairs_sent;
    double d_last_heard_s = 0;

    const uint64_t d_joined; //!< data packets before this were missed, not lost
    uint64_t d_next;         //!< the data packet to pass on
    uint64_t d_end;          //!< past the newest data packet that is known to exist
    std::map<uint64_t, bytes> d_known;
    std::deque<news> d_news;
    equation_solver d_solver;
    weighted_adder d_adder;
    std::optional<bytes> d_datagram; //!< one that has begun and not ended
};

} // namespace gr::ostbc::transport
