// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::ostbc {

//! Measured power balance. Each vector has an entry per antenna; ratios are linear.
struct power_report {
    uint64_t samples = 0; //!< per antenna
    std::vector<double> mean_power;
    std::vector<double> peak_to_average;  //!< 0 for a silent antenna
    std::vector<double> average_to_min;   //!< infinite if any sample was zero
    std::vector<double> zero_probability; //!< the share of samples that were zero
    std::vector<uint64_t> clipped;        //!< samples with I or Q past the clip level, or NaN
    double imbalance_db = 0;              //!< the strongest antenna over the weakest
};

} // namespace gr::ostbc
