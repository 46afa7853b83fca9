// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/demap.h"
#include "modem/convolutional.h"
#include "modem/frame.h"

namespace gr::ostbc {

//! Symbols whose noise variance is 1 / gain.
struct soft_symbols {
    volk::vector<gr_complex> x;
    volk::vector<float> gain;

    void resize(size_t count)
    {
        x.resize(count);
        gain.resize(count);
    }
};

/*!
 * \brief Between bytes and symbols, for every waveform: error correction, repetition to fill
 * the space, interleaving, scrambling and mapping.
 */
class bit_coder
{
public:
    //! \p row_symbols are sent side by side in frequency; neighbouring bits go far apart among
    //! them.
    explicit bit_coder(size_t row_symbols);

    static size_t least_symbols(size_t bytes, coding how);

    //! Fills \p symbols, which has at least least_symbols() and whole rows.
    void encode(const uint8_t* bytes, size_t count, coding how,
                volk::vector<gr_complex>& symbols);
    void decode(const soft_symbols& symbols, coding how, uint8_t* bytes, size_t count);

    //! RMS distance from the nearest points, over an even sample of the symbols.
    double error_magnitude(const soft_symbols& symbols, modulation points) const;

private:
    size_t stride(size_t symbols, coding how) const;

    size_t d_row_symbols;
    std::vector<demap_kernel> d_demappers;
    viterbi_decoder d_viterbi;
    std::vector<uint8_t> d_coded;
    std::vector<uint8_t> d_sent;
    volk::vector<float> d_soft_sent;
    volk::vector<float> d_soft_coded;
};

} // namespace gr::ostbc
