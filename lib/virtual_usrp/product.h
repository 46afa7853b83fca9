// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::ostbc::virtual_usrp {

//! The three generations of FPGA and driver.
enum class family { rfnoc, b200, n200 };

//! What one kind of radio has and does. The defaults are those of a device with no product.
struct product {
    struct subdevice {
        std::string daughterboard;
        std::string front_end;
    };

    struct range {
        double lowest, highest, step;
    };

    std::string name = "ostbc_sim";
    //! As the driver reports it.
    std::string board_name = "ostbc_sim";
    family kind = family::rfnoc;
    //! Empty if the arguments choose how many there are.
    std::vector<subdevice> subdevices;
    int most_boards = 64;

    double default_clock_rate = 200e6;
    //! Empty for any within clock_range.
    std::vector<double> clock_rates;
    range clock_range = {1e5, 1e9, 1};
    //! The rate changers are a CIC filter of up to this ratio, and 0 to most_halfbands
    //! halvings.
    int most_cic_ratio = 4096;
    int most_halfbands = 0;
    int least_decimation = 1;

    //! The first of each is the default.
    std::vector<std::string> clock_sources = {"internal", "external", "gpsdo"};
    std::vector<std::string> time_sources = {"internal", "external", "gpsdo"};
    //! What the driver throws when a reference is missing; empty if only a sensor tells.
    std::string lock_error;
    //! Run by MPM: it lets one session claim it, and takes its two sources only in pairs.
    bool has_mpm = false;

    range frequency_hz = {1e7, 6e9, 1e3};
    range tx_gain_db = {0, 90, 0.25};
    range rx_gain_db = {0, 90, 0.25};

    int64_t packet_samples = 1996; //!< as in an 8000-byte Ethernet frame
    int64_t tx_buffer = 1 << 18;   //!< samples per channel
    int64_t rx_buffer = 1 << 19;
    //! The channels' packets cross this link one after the other. 0 takes no time.
    double link_bits_per_s = 0;

    //! How long a packet takes on the link.
    double packet_s() const;
    //! The ratios of master clock to sample rate that it has, rising.
    std::vector<int> decimations() const;
};

//! In any letter case. Any other name gives the defaults, under that name.
product product_named(const std::string& name);

//! A B210 has 61.44 MHz for one channel, and half of that for each of two.
double b200_highest_clock_rate(size_t channels);
//! The master clock that a B210 chooses for itself: the rate times a power of two.
double b200_automatic_clock_rate(double sample_rate, size_t channels);

} // namespace gr::ostbc::virtual_usrp
