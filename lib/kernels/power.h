// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/power_report.h>

#include <limits>

namespace gr::ostbc {

//! Running power figures of one stream. Samples that are not finite count as clipped zeros.
struct power_tally {
    uint64_t samples = 0;
    uint64_t zeros = 0;
    uint64_t clipped = 0;
    double sum = 0;
    float peak = 0;
    float least = std::numeric_limits<float>::infinity();

    //! I or Q beyond \p clip_level is clipped. Making a \p copy in the same pass costs almost
    //! nothing.
    void add(const gr_complex* x, size_t count, float clip_level = 1,
             gr_complex* copy = nullptr);
    void add(const power_tally& other);
};

power_report report_power(const std::vector<power_tally>& antennas);

} // namespace gr::ostbc
