// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

namespace gr::ostbc {

inline constexpr double pi = 3.14159265358979323846;
inline constexpr std::complex<double> j{0, 1};

//! exp(2 pi j cycles)
inline std::complex<double> phasor(double cycles) { return std::polar(1.0, 2 * pi * cycles); }

inline double db_to_power(double db) { return std::pow(10.0, db / 10); }
inline double db_to_amplitude(double db) { return std::pow(10.0, db / 20); }
inline double power_to_db(double power) { return 10 * std::log10(power); }

template <typename T>
constexpr T ceil_div(T a, std::common_type_t<T> b)
{
    return (a + b - 1) / b;
}

template <typename T>
constexpr T round_up(T a, std::common_type_t<T> multiple)
{
    return ceil_div(a, multiple) * multiple;
}

} // namespace gr::ostbc
