// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <cstdint>
#include <vector>

// The fixed sequences of the frame; docs/frame.md defines them.
namespace gr::ostbc {

//! One period of the sequence of x^15 + x^14 + 1, a bit a byte.
const std::vector<uint8_t>& pseudo_noise();

//! A QPSK point from bits 2 n and 2 n + 1 of pseudo_noise().
gr_complex chip(size_t n);

//! An entry of Sylvester's Hadamard matrix.
inline float walsh(unsigned row, unsigned column)
{
    return __builtin_parity(row & column) ? -1.0f : 1.0f;
}

//! Multiplies \p order rows of \p width values by that matrix, in place.
void walsh_transform(gr_complex* rows, size_t order, size_t width);

//! The smallest power of two that is at least \p n.
constexpr size_t power_of_two_from(size_t n)
{
    size_t power = 1;
    while (power < n)
        power *= 2;
    return power;
}

//! The preamble is one period sent with these signs. The products of neighbours sum to zero,
//! which hides tones from the detector, and have low sidelobes, which gives it timing.
inline constexpr std::array<float, 9> period_signs = {1, 1, 1, 1, -1, 1, 1, -1, 1};
inline constexpr size_t preamble_periods = period_signs.size();

//! Version 2 sends these periods first. Of all choices whose products sum to zero, they look
//! least like any shift of the nine that follow.
inline constexpr std::array<float, 8> lead_in_signs = {1, -1, -1, 1, 1, -1, -1, 1};

constexpr size_t lead_in_periods(unsigned version)
{
    return version == 1 ? 0 : lead_in_signs.size();
}

} // namespace gr::ostbc
