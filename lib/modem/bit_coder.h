// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/codec.h"
#include "kernels/demap.h"
#include "modem/frame.h"

#include <volk/volk_alloc.hh>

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
 * \brief Between bytes and symbols, for every waveform: error correction and interleaving
 * (see codec), scrambling and mapping.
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

    //! What the last decode(), which was with \p how, believes each symbol was, whether or not
    //! it succeeded. LDPC gives the mean, which is near 0 where it is unsure; the others
    //! decide.
    void expected_symbols(coding how, volk::vector<gr_complex>& symbols);

    //! The information that the last decode()'s soft bits claim to hold, over the size of the
    //! message. Below 1 no code can succeed; LDPC needs about 1.15.
    double information_ratio() const;
    //! The last decode()'s soft bits were 2 dB or more short of what any code needs.
    bool is_hopeless() const { return information_ratio() < 0.7; }

private:
    codec& codec_of(coding how);
    bit_grid grid_of(size_t symbols, coding how) const;

    size_t d_row_symbols;
    std::vector<demap_kernel> d_demappers;
    std::vector<std::unique_ptr<codec>> d_codecs; //!< in the order of fec_schemes()
    std::vector<uint8_t> d_sent;

    bit_grid d_decoded_grid = {};
    size_t d_decoded_bits = 0;
    volk::vector<float> d_soft;
    volk::vector<float> d_mean_signs;
};

} // namespace gr::ostbc
