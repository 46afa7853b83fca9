// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <cstddef>

namespace gr::ostbc {

struct lag_sums {
    gr_complex product; //!< x[n] conj(x[n - lag])
    gr_complex sum;     //!< x[n]
    float energy = 0;   //!< |x[n]|^2
};

//! The sums over each of \p blocks runs of \p length samples, a multiple of 8.
void sum_lag_blocks(const gr_complex* x, size_t lag, size_t length, size_t blocks,
                    lag_sums* out);

} // namespace gr::ostbc
