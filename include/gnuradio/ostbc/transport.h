// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::ostbc {

//! What a sender of files or datagrams has done.
struct transport_tx_counters {
    uint64_t packets = 0; //!< repair packets included
    uint64_t repair_packets = 0;
    uint64_t bytes = 0; //!< of the user's data
    uint64_t datagrams = 0;
    //! They waited too long for the link, or were malformed or over 65535 bytes.
    uint64_t dropped_datagrams = 0;
    //! The rate of the user's data while datagrams were waiting: what the link can carry. It is
    //! 0 if none ever had to wait.
    double capacity_bps = 0;
};

//! What a receiver of files or datagrams has seen.
struct transport_rx_counters {
    uint64_t packets = 0;          //!< taken, as part of a file or a stream
    uint64_t lost_packets = 0;     //!< gaps in the sender's numbering
    uint64_t repaired_packets = 0; //!< data packets rebuilt from repair packets
    uint64_t bytes = 0;            //!< of the user's data
    uint64_t datagrams = 0;
    uint64_t files = 0;            //!< whole, and with the right digest
    uint64_t incomplete_files = 0; //!< still being followed, or given up for want of room

    uint64_t foreign_packets = 0;   //!< refused for their form, or past a limit
    uint64_t forged_packets = 0;    //!< not from a holder of the key
    uint64_t replayed_packets = 0;  //!< from a holder of the key, but heard before
    uint64_t unchecked_packets = 0; //!< authenticated, but this receiver has no key
    std::string refusal;            //!< why the last refused packet was refused

    //! The share of all packets that did not arrive.
    double loss_before_repair = 0;
    //! The share of the data packets that a stream gave up, or that a file still lacks.
    double loss_after_repair = 0;
    //! The share of all packets that were repair packets, less loss_before_repair: how much
    //! more loss the repair could have covered at best. Below 0, there is too little repair.
    double repair_to_spare = 0;
};

} // namespace gr::ostbc
