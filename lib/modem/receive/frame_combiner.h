// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/combine.h"
#include "modem/waveform.h"

#include <gnuradio/fft/fft.h>

#include <optional>

namespace gr::ostbc {

//! From slots and their channel to symbols, for every waveform.
class frame_combiner
{
public:
    frame_combiner(const waveform& layout, int rx_antennas);

    //! [rx][tx][data carrier], for codewords of \p points.
    void set_channel(const gr_complex* gains, modulation points);

    //! Linear ML on each carrier.
    void combine(const gr_complex* const* slots, size_t codewords, gr_complex* x, float* gain);

    //! For DFT-spread OFDM: MMSE equalisation and the inverse DFT of \p count symbols, in
    //! place.
    void despread(gr_complex* x, float* gain, size_t count);

private:
    void despread_row(gr_complex* x, float* gain);

    const waveform& d_layout;
    int d_rx_antennas;
    kernel_cache<combine_kernel> d_kernels;
    combine_kernel* d_kernel = nullptr;
    std::optional<fft::fft_complex_rev> d_inverse;
};

//! Maximal-ratio combining of the header's \p copies, which leaves one.
void merge_copies(soft_symbols& symbols, size_t copies);

} // namespace gr::ostbc
