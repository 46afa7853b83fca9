// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/power.h"

#include <array>
#include <cstddef>

// Limiting and clipping. A sample's excess is the part of it that lies outside a circle.
namespace gr::ostbc {

void scale_and_limit(const gr_complex* in, size_t count, float real, float imag, float limit,
                     gr_complex* out);

//! out[n] = factor in[n], with I and Q each cut off at +-limit.
inline void scale_and_limit(const gr_complex* in, size_t count, gr_complex factor, float limit,
                            gr_complex* out)
{
    // Passed as a pair, the factor goes through memory, and that costs as much as a short row.
    scale_and_limit(in, count, factor.real(), factor.imag(), limit, out);
}

//! power_tally::add() for samples that are known to be finite and not clipped, in half the
//! time.
void tally_unclipped(const gr_complex* x, size_t count, power_tally& tally);

//! The largest |x|^2.
float largest_power(const gr_complex* x, size_t count);

//! Writes each sample's excess over \p radius, good to 0.4 % of the sample, and returns
//! largest_power().
float excess_over(const gr_complex* x, size_t count, float radius, gr_complex* excess);

//! The point midway between two samples is the sum of these times the nearest pair of samples,
//! the next pair, and the one after.
using midpoint_taps = std::array<float, 3>;

//! How far excess_with_midpoints() reads before the first sample and after the last.
inline constexpr size_t midpoint_reach = 5;

/*!
 * The excess at twice the sample rate, brought back to the samples: each one's own, plus its
 * shares of the excess at the midpoints around it. \p scratch has room for \p count +
 * midpoint_reach values.
 */
void excess_with_midpoints(const gr_complex* x, size_t count, float radius,
                           const midpoint_taps& taps, gr_complex* scratch, gr_complex* excess);

} // namespace gr::ostbc
