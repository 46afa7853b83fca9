// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>
#include <gnuradio/ostbc/modem_config.h>
#include <gnuradio/ostbc/packet.h>
#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::ostbc {

/*!
 * \brief Packet receiver: a stream per antenna (1 to 8) in, PDUs out.
 *
 * The port "pdus" gives each packet whose CRC holds, with received_packet's measurements as its
 * metadata. The port "symbols" gives the equalised payload symbols of every frame. An rx_time
 * tag marks a gap in the samples: frame synchronisation starts afresh there.
 */
class OSTBC_API packet_rx : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_rx>;

    static sptr make(const code& code, int rx_antennas = 1, const modem_config& config = {});

    //! Called on the block's thread for every frame, also those whose CRC fails. Unlike a
    //! message queue it holds the samples back while it is busy.
    virtual void on_packet(std::function<void(const received_packet&)> callback) = 0;

    virtual rx_counters counters() const = 0;

    //! The likely reason for lost packets, in a sentence; empty if nothing looks wrong.
    virtual std::string diagnosis() const = 0;
};

} // namespace gr::ostbc
