// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>
#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc {

/*!
 * \brief Takes a stream's PDUs on the port "packets", repairs it, and gives its datagrams on
 * "datagrams": whole, in order and once.
 *
 * The port "status" gives the counters as a dictionary, once a second.
 */
class OSTBC_API datagram_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<datagram_rx>;

    /*!
     * \param key_file from `ostbc key`; empty to take packets from anyone
     * \param max_wait_s how long datagrams wait for the repair of a gap before them
     */
    static sptr make(const std::string& key_file = "", double max_wait_s = 1);

    virtual transport_rx_counters counters() const = 0;
};

} // namespace gr::ostbc
