// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/volk_calls.h"
#include "support/numbers.h"

#include <gnuradio/gr_complex.h>
#include <volk/volk.h>

#include <algorithm>

// VOLK's calls, with results as return values and angles in cycles.
namespace gr::ostbc {

//! The sum of a conj(b).
inline gr_complex inner(const gr_complex* a, const gr_complex* b, size_t count)
{
    gr_complex sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, count);
    return sum;
}

//! The real part of inner(), at half the work.
inline float inner_real(const gr_complex* a, const gr_complex* b, size_t count)
{
    float sum = 0;
    volk_32f_x2_dot_prod_32f(&sum, reinterpret_cast<const float*>(a),
                             reinterpret_cast<const float*>(b), 2 * count);
    return sum;
}

inline float energy(const gr_complex* x, size_t count) { return inner_real(x, x, count); }

inline gr_complex mean(const gr_complex* x, size_t count)
{
    gr_complex sum;
    volk_32fc_accumulator_s32fc(&sum, x, count);
    return sum / static_cast<float>(count);
}

//! phasor() in single precision, which is several times as fast.
inline gr_complex turn(double cycles)
{
    return std::polar(1.0f, static_cast<float>(2 * pi * (cycles - std::trunc(cycles))));
}

inline double cycles_of(gr_complex z) { return std::arg(z) / (2 * pi); }

//! The variance, in cycles squared, of the angle of a sum of \p count products.
inline double angle_variance(double coherence, double count)
{
    const double squared = std::clamp(coherence * coherence, 1e-6, 1 - 1e-6);
    return (1 - squared) / (2 * count * squared) / (4 * pi * pi);
}

//! out[n] = in[n] exp(2 pi j (start + n step))
inline void rotate(const gr_complex* in, size_t count, double start, double step,
                   gr_complex* out)
{
    gr_complex phase = turn(start);
    volk_rotate(in, turn(step), phase, count, out);
}

inline void multiply(const gr_complex* a, const gr_complex* b, size_t count, gr_complex* out)
{
    volk_32fc_x2_multiply_32fc(out, a, b, count);
}

//! out = a_weight a + b_weight b
inline void blend(const gr_complex* a, float a_weight, const gr_complex* b, float b_weight,
                  size_t count, gr_complex* out)
{
    for (size_t n = 0; n < count; n++)
        out[n] = a_weight * a[n] + b_weight * b[n];
}

} // namespace gr::ostbc
