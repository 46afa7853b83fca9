// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/channel_config.h>

#include <map>
#include <optional>
#include <set>

namespace gr::ostbc::virtual_usrp {

//! The device arguments; docs/virtual-usrp.md describes them.
struct settings {
    std::string product = "ostbc_sim";
    std::string serial = "SIM0";
    int tx_channels = 8;
    int rx_channels = 2;
    int mboards = 1;
    double master_clock_rate = 200e6;
    bool real_time = false;
    int64_t tx_buffer = 1 << 18; //!< samples per channel
    int64_t rx_buffer = 1 << 19;

    channel_config channel;
    bool measures_signal_power = true;
    bool fades_by_burst = true;
    double loss_db = 20;
    std::optional<double> reference_gain_db;
    bool random_lo_phase = true;
    std::string replay;

    //! Bursts and received samples count from 0.
    std::set<int64_t> late_burst, underflow_burst, overflow_burst, dead_burst;
    std::set<int64_t> overflow_sample, dead_sample;
    int64_t overflow_length = 2000;
    //! Boards.
    std::set<int64_t> no_ref, no_pps, no_lo;

    //! Boards are alike, so ports beyond those asked for exist, but lead nowhere.
    int tx_per_board() const { return (tx_channels + mboards - 1) / mboards; }
    int rx_per_board() const { return (rx_channels + mboards - 1) / mboards; }
};

//! Throws std::invalid_argument for an unknown key or a bad value.
settings parse_settings(const std::map<std::string, std::string>& arguments);

} // namespace gr::ostbc::virtual_usrp
