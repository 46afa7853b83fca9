// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

namespace gr::ostbc {

/*!
 * \brief The correlation coefficient of the latest period of a stream with the one before.
 *
 * Each period has its own mean removed. A period with nothing but DC gives 0.
 */
class lag_correlator
{
public:
    //! A coefficient follows each \p block values, a multiple of 8 that divides \p period. A
    //! value is the sum of \p decimation samples.
    lag_correlator(size_t decimation, size_t period, size_t block, size_t most_blocks);

    //! Reads \p blocks blocks, and adds a coefficient for each to \p sums.
    void add(const gr_complex* in, size_t blocks, gr_complex* sums);

    //! Each buffer holds a period of history, the new values, and room for a last whole vector.
    struct state {
        size_t decimation;
        size_t period;
        size_t block;
        volk::vector<gr_complex> values;

        // The sums over each block of x[n] conj(x[n - period]), of x[n], and of the squares of
        // its two parts.
        volk::vector<gr_complex> products;
        volk::vector<gr_complex> sums;
        volk::vector<gr_complex> squares;

        // Of the period that ends with each block. The scale is the inverse of its RMS sum,
        // twice.
        volk::vector<gr_complex> period_sums;
        volk::vector<gr_complex> period_scales;
    };

private:
    state d_state;
};

} // namespace gr::ostbc
