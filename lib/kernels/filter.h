// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

// Filters that work across output samples. VOLK offers a dot product per output, whose call
// and final reduction cost more than these short filters do.
namespace gr::ostbc {

//! out[n] = sum over k of taps[k] in[n + k]
void filter_real(const gr_complex* in, const float* taps, size_t length, size_t count,
                 gr_complex* out);

//! out[n] = sum over s and k of taps[s * length + k] in[s][n + k]
void filter_and_sum(const gr_complex* const* in, size_t streams, const gr_complex* taps,
                    size_t length, size_t count, gr_complex* out);

//! The same with real taps.
void filter_real_and_sum(const gr_complex* const* in, size_t streams, const float* taps,
                         size_t length, size_t count, gr_complex* out);

constexpr size_t edge_outputs = 16;

//! For edge_outputs outputs that each have their own real taps. Each tap is stored twice, so:
//! out[n] = sum of rows[k * row_step + 2 n] in[k], over every \p stride-th k below \p count.
void filter_edge(const gr_complex* in, size_t stride, size_t count, const float* rows,
                 size_t row_step, gr_complex* out);

//! out[n * phases + p] = in[p][n]
void interleave(const gr_complex* const* in, size_t phases, size_t count, gr_complex* out);

//! out[p][n] = (in[n * phases + p] - offset) * gains[p] * turns[n]. One phase may work in
//! place.
void downconvert(const gr_complex* in, size_t phases, size_t count, const gr_complex& offset,
                 const gr_complex* gains, const gr_complex* turns, gr_complex* const* out);

} // namespace gr::ostbc
