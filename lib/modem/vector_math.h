// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/short_vectors.h"
#include "kernels/turn.h"
#include "kernels/volk_calls.h"

#include <algorithm>

// What the estimators calculate with. Angles are in cycles.
namespace gr::ostbc {

inline float energy(const gr_complex* x, size_t count) { return inner_real(x, x, count); }

//! std::fill() stores complex numbers one at a time.
inline void set_zero(gr_complex* x, size_t count)
{
    std::fill_n(reinterpret_cast<float*>(x), 2 * count, 0.0f);
}

inline double cycles_of(gr_complex z) { return std::arg(z) / (2 * pi); }

//! The variance, in cycles squared, of the angle of a sum of \p count products.
inline double angle_variance(double coherence, double count)
{
    const double squared = std::clamp(coherence * coherence, 1e-6, 1 - 1e-6);
    return (1 - squared) / (2 * count * squared) / (4 * pi * pi);
}

} // namespace gr::ostbc
