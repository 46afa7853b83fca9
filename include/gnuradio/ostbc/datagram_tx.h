// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>
#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc {

/*!
 * \brief Datagrams of up to 65535 bytes on the port "datagrams"; a stream with repair on
 * "packets". Both are PDUs, and metadata is not carried.
 *
 * A packet_tx that is connected to "packets" sets the pace. For any other block, give a rate.
 */
class OSTBC_API datagram_tx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<datagram_tx>;

    /*!
     * \param repair repair packets per data packet, from 0 to 4
     * \param key_file from `ostbc key`; empty for no authentication
     * \param rate_bps the most that the packets may take; 0 for no limit
     * \param max_wait_s a datagram that has waited this long for the link is dropped
     */
    static sptr make(double repair = 0.2, int packet_bytes = 1500,
                     const std::string& key_file = "", double rate_bps = 0,
                     double max_wait_s = 1);

    //! Sends what is waiting and the end of the stream, and then ends. So does the block when
    //! the source of its datagrams ends.
    virtual void close() = 0;

    virtual transport_tx_counters counters() const = 0;
};

} // namespace gr::ostbc
