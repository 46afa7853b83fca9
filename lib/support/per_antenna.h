// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::ostbc {

//! A value per antenna from a list that is empty, for zeros, or of the right length.
std::vector<double> per_antenna(const char* what, const std::vector<double>& values,
                                int antennas);

//! The same for gains in dB, as amplitudes.
std::vector<float> per_antenna_gains(const char* what, const std::vector<double>& db,
                                     int antennas);

} // namespace gr::ostbc
