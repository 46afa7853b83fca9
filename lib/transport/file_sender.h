// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/disk_file.h"
#include "transport/erasure_code.h"
#include "transport/sender_config.h"

#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc::transport {

/*!
 * \brief A file as packets: version 1 without repair, and version 2 with it.
 *
 * Version 2 goes row by row, and a row has one packet of every group, so that an outage costs
 * all groups the same. The repair packets follow the data. They are made a group at a time
 * while the data goes out, and wait in a scratch file, so that memory does not grow with the
 * file.
 */
class OSTBC_API file_sender
{
public:
    //! Reads all of \p file for its digest, calling \p poll now and then.
    file_sender(disk_file file, const sender_config& config,
                const std::function<void()>& poll = {});

    uint64_t digest() const { return d_packet.file.digest; }
    uint64_t size() const { return d_packet.file.size; }
    uint64_t data_packets() const { return d_packet.file.pieces(); }
    uint64_t packets_per_round() const
    {
        return data_packets() + d_packet.file.groups() * d_packet.repair_per_group;
    }
    transport_tx_counters counters() const { return d_counters; }

    //! The next packet. Rounds follow each other without end, each with new repair packets.
    bytes next();

private:
    void choose_in_file_order();
    void choose_interleaved();
    uint64_t first_repair_of_round() const;
    void encode(uint64_t group);

    disk_file d_file;
    std::optional<disk_file> d_repair;
    authenticator d_authenticator;
    weighted_adder d_adder;
    file_packet d_packet;
    bytes d_body;
    uint64_t d_round = 0;
    uint64_t d_slot = 0; //!< in this round: row * groups + place in the row
    uint64_t d_groups_encoded = 0;
    transport_tx_counters d_counters;
};

} // namespace gr::ostbc::transport
