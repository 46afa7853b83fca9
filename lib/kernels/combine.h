// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/backend.h"
#include "kernels/dense_map.h"

#include <limits>
#include <memory>

namespace gr::ostbc {

/*!
 * \brief Linear ML combining. An item is vlen samples, each subcarrier combined on its own.
 *
 * Symbols are unbiased, with noise variance N0 / gain. A channel that is zero, not finite or
 * not yet set gives symbol 0 and gain 0. Wherever gain is written, its pointer may be null.
 */
class combine_kernel
{
public:
    //! One codeword whose slots, antennas and symbols are rows of `width` samples.
    struct rows {
        const gr_complex* const* y; //!< per receive antenna: [slot][width]
        const gr_complex* const* h; //!< per receive antenna: [slot][antenna][width]
        size_t h_slot_stride;       //!< 0 if all slots share the first slot's channel
        size_t width;
        gr_complex* x; //!< [symbol][width]
        float* gain;   //!< [width]
    };

    static std::unique_ptr<combine_kernel> make(const code_table& table, int rx_antennas,
                                                int vlen, backend which);
    virtual ~combine_kernel() = default;

    //! \p h is [rx][antenna], or [rx][antenna][subcarrier]; other sizes throw.
    void set_channel(const gr_complex* h, size_t size);

    //! On the channel last set. Reads `slots` items a codeword and writes `symbols`.
    void combine(const gr_complex* const* y, size_t codewords, gr_complex* x, float* gain);

    /*!
     * \brief With a channel per item: for each receive antenna, [item][antenna][subcarrier].
     *
     * Each slot is matched with its own channel, and the gain is the codeword's mean.
     */
    void combine(const gr_complex* const* y, const gr_complex* const* h, size_t codewords,
                 gr_complex* x, float* gain);

    static constexpr float least_gain = std::numeric_limits<float>::min();
    static constexpr float most_gain = std::numeric_limits<float>::max();

protected:
    combine_kernel(const code_table& table, int rx_antennas, int vlen);

    virtual void combine_flat(const dense_map& weights, const gr_complex* const* y,
                              size_t codewords, gr_complex* x) = 0;
    virtual void combine_rows(const rows& codeword) = 0;

    //! vlen 1 with a channel per sample. This one turns codewords into rows.
    virtual void combine_samples(const gr_complex* const* y, const gr_complex* const* h,
                                 size_t codewords, gr_complex* x, float* gain);

    const code_table& table() const { return d_table; }
    int rx_antennas() const { return d_rx_antennas; }

private:
    void set_flat_channel(const gr_complex* h);
    void combine_subcarriers(const gr_complex* const* y, const gr_complex* const* h,
                             size_t h_item_stride, size_t codewords, gr_complex* x,
                             float* gain);

    code_table d_table;
    int d_rx_antennas;
    size_t d_vlen;

    dense_map d_weights;
    float d_flat_gain = 0;
    volk::vector<gr_complex> d_subcarrier_channel;
    std::vector<const gr_complex*> d_subcarrier_rows;

    std::vector<const gr_complex*> d_y_rows;
    std::vector<const gr_complex*> d_h_rows;
    volk::vector<gr_complex> d_transposed;
    volk::vector<float> d_gain_row;
};

//! [columns][rows] from [rows][columns].
template <typename T>
void transpose(const T* in, size_t rows, size_t columns, T* out)
{
    for (size_t column = 0; column < columns; column++)
        for (size_t row = 0; row < rows; row++)
            *out++ = in[row * columns + column];
}

std::unique_ptr<combine_kernel> make_simd_combiner(const code_table& table, int rx_antennas,
                                                   int vlen);
std::unique_ptr<combine_kernel> make_volk_combiner(const code_table& table, int rx_antennas,
                                                   int vlen);

} // namespace gr::ostbc
