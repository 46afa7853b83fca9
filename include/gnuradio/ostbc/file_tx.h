// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>
#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc {

/*!
 * \brief Sends a file as PDUs on the port "packets", and then ends.
 *
 * A packet_tx that is connected to the port sets the pace. For any other block, give a rate.
 */
class OSTBC_API file_tx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<file_tx>;

    /*!
     * \param repair repair packets per data packet, from 0 to 4
     * \param repeat rounds, each with new repair packets; 0 for no end
     * \param key_file from `ostbc key`; empty for no authentication
     * \param rate_bps the most that the packets may take; 0 for no limit
     */
    static sptr make(const std::string& path, double repair = 0.2, int repeat = 1,
                     int packet_bytes = 1500, const std::string& key_file = "",
                     double rate_bps = 0);

    virtual transport_tx_counters counters() const = 0;
};

} // namespace gr::ostbc
