// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <gnuradio/gr_complex.h>

#include <array>
#include <cstdint>
#include <cstring>

namespace gr::ostbc {

//! The cosine and the sine of each 256th of a cycle. Taylor's series makes it a constant.
inline constexpr auto turn_table = [] {
    std::array<std::array<float, 2>, 256> table{};
    for (size_t n = 0; n < table.size(); n++) {
        double sums[2] = {};
        double term = 1;
        for (int power = 0; power < 48; power++) {
            sums[power % 2] += power % 4 < 2 ? term : -term;
            term *= 2 * pi * n / table.size() / (power + 1);
        }
        table[n] = {static_cast<float>(sums[0]), static_cast<float>(sums[1])};
    }
    return table;
}();

//! exp(2 pi j cycles) in single precision, several times as fast as phasor().
inline gr_complex turn(double cycles)
{
    // Adding this rounds a double to a whole number, which its lowest bits then hold.
    constexpr double rounder = 0x1.8p52;
    const double steps = cycles * turn_table.size();
    const double rounded = steps + rounder;
    uint64_t bits = 0;
    std::memcpy(&bits, &rounded, sizeof bits);
    const auto& [cosine, sine] = turn_table[bits % turn_table.size()];
    // At most 0.0123, where the next terms of the series are below 1e-9.
    const auto rest =
        static_cast<float>((steps - (rounded - rounder)) * (2 * pi / turn_table.size()));
    const float half_square = rest * rest / 2;
    return gr_complex(cosine, sine) *
           gr_complex(1 - half_square, rest - rest * half_square * (1.0f / 3));
}

} // namespace gr::ostbc
