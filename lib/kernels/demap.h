// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/constellation.h>

namespace gr::ostbc {

/*!
 * \brief Max-log soft bits: log P(1)/P(0), most significant bit first. Exact for BPSK and QPSK.
 *
 * A symbol or gain that is not finite gives soft bits of 0.
 */
class demap_kernel
{
public:
    explicit demap_kernel(const constellation& points);

    //! Any 2, 4, 8, ... distinct points, at the scale at which they are given.
    static demap_kernel unscaled(const std::vector<gr_complex>& points);

    int bits_per_symbol() const { return d_bits; }

    //! Symbol n has noise variance 1 / (scale * gain[n]); a null \p gain counts as all ones.
    void soft_bits(const gr_complex* x, const float* gain, size_t count, float scale,
                   float* out) const;

    //! The label of the nearest point, a bit a byte.
    void hard_bits(const gr_complex* x, size_t count, uint8_t* out) const;

private:
    std::vector<gr_complex> d_points;
    int d_bits;
    float d_grid_step = 0; //!< half the spacing of a Gray square grid; 0 for any other shape
};

//! \p count bytes from eight soft bits each, the most significant first.
void pack_signs(const float* soft, size_t count, uint8_t* bytes);

} // namespace gr::ostbc
