// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/channel_config.h>

#include "virtual_usrp/product.h"

#include <map>
#include <optional>
#include <set>

namespace gr::ostbc::virtual_usrp {

//! The device arguments; docs/virtual-usrp.md describes them.
struct settings {
    product model;
    std::string serial = "SIM0";
    int tx_channels = 8;
    int rx_channels = 2;
    int mboards = 1;
    double master_clock_rate = 200e6;
    bool chooses_own_clock = false; //!< to suit the sample rate
    std::string clock_source, time_source;
    bool real_time = false;
    int64_t tx_buffer = 0; //!< samples
    int64_t rx_buffer = 0;
    //! Otherwise each channel has a buffer of that size.
    bool channels_share_tx_buffer = false;
    bool channels_share_rx_buffer = false;

    channel_config channel;
    bool measures_signal_power = true;
    bool fades_by_burst = true;
    double loss_db = 20;
    std::optional<double> reference_gain_db;
    bool random_lo_phase = true;
    std::string replay;

    //! Bursts and received samples count from 0.
    std::set<int64_t> late_burst, underflow_burst, overflow_burst, dead_burst, stall_burst;
    std::set<int64_t> overflow_sample, dead_sample;
    std::set<int64_t> late_start; //!< of the receiver
    int64_t overflow_length = 2000;
    int64_t late_ticks = 0;
    double stall_s = 0.3;
    //! Boards.
    std::set<int64_t> no_ref, no_pps, no_lo;

    //! Boards are alike, so ports beyond those asked for exist, but lead nowhere.
    int ports_per_board(int channels) const
    {
        return model.subdevices.empty() ? (channels + mboards - 1) / mboards
                                        : static_cast<int>(model.subdevices.size());
    }
    int tx_per_board() const { return ports_per_board(tx_channels); }
    int rx_per_board() const { return ports_per_board(rx_channels); }
};

//! Throws std::invalid_argument for an unknown key or a bad value.
settings parse_settings(const std::map<std::string, std::string>& arguments);

} // namespace gr::ostbc::virtual_usrp
