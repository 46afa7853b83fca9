// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

// Arithmetic on the few dozen values of an OFDM symbol or a period. VOLK has most of it, but at
// these lengths its scalar tails and its rotator's set-up cost more than the work does.
// An output may be one of the inputs.
namespace gr::ostbc {

//! The sum of a conj(b).
gr_complex inner(const gr_complex* a, const gr_complex* b, size_t count);

//! The real part of inner(), at half the work.
float inner_real(const gr_complex* a, const gr_complex* b, size_t count);

gr_complex mean(const gr_complex* x, size_t count);

void multiply(const gr_complex* a, const gr_complex* b, size_t count, gr_complex* out);

//! out = a conj(b)
void multiply_conjugate(const gr_complex* a, const gr_complex* b, size_t count,
                        gr_complex* out);

//! sum += a conj(b)
void add_conjugate_products(const gr_complex* a, const gr_complex* b, size_t count,
                            gr_complex* sum);

void scale(const gr_complex* in, float factor, size_t count, gr_complex* out);

//! out = a_weight a + b_weight b
void blend(const gr_complex* a, float a_weight, const gr_complex* b, float b_weight,
           size_t count, gr_complex* out);

//! out[n] = in[n] exp(2 pi j (start + n step)). Without \p in, that is taken to be 1.
void rotate(const gr_complex* in, size_t count, double start, double step, gr_complex* out);

} // namespace gr::ostbc
