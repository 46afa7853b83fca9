// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/channel_config.h>

namespace gr::ostbc {

struct echo {
    double delay_samples;
    gr_complex amplitude;
    bool has_phase; //!< false if a profile gives only its power
};

inline constexpr double longest_echo_samples = 2048;

std::vector<echo> delay_profile(const channel_config& config);

} // namespace gr::ostbc
