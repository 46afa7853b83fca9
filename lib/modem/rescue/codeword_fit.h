// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/encode.h"
#include "modem/waveform.h"

#include <gnuradio/fft/fft.h>

#include <optional>

namespace gr::ostbc {

/*!
 * \brief Compares some adjacent codewords, as decided, with the slots that were received.
 *
 * A codeword G is orthogonal training for every antenna, since G^H G is a multiple of the
 * identity. So with H the channel so far, H + G^H (Y - G H) / |G|^2 is a new observation.
 */
class codeword_fit
{
public:
    codeword_fit(const waveform& layout, int rx_antennas, size_t most_codewords);

    //! Encodes the symbols. \p doubt is their mean variance, if they are expected values.
    void decide(const gr_complex* symbols, size_t codewords, modulation points, float doubt);

    //! \p gains is [rx][tx][data carrier] at the middle slot. \p slopes, per slot, may be null.
    void compare(const gr_complex* const* received, const gr_complex* gains,
                 const gr_complex* slopes);

    //! The slots as a channel without the slope would have given them, so free of cross-talk.
    stream_buffers& steadied() { return d_steadied; }
    const gr_complex* observed_gains() const { return d_observed.data(); }
    //! Their inverse variance at unit noise.
    float weight() const { return d_weight; }
    //! The mean power of what is not explained, [rx][data carrier].
    const float* residual_power() const { return d_residual_power.data(); }

private:
    void compare_slot(int r, size_t slot, const gr_complex* received, const gr_complex* gains,
                      const gr_complex* slopes);

    const waveform& d_layout;
    int d_rx_antennas;
    size_t d_carriers;
    kernel_cache<encode_kernel> d_encoders;
    std::optional<fft::fft_complex_fwd> d_spreader;
    volk::vector<gr_complex> d_spread;

    size_t d_slots = 0;
    stream_buffers d_sent;
    std::vector<float> d_energy; //!< of a column of the codewords, on each carrier
    float d_doubt_energy = 0;
    float d_weight = 0;

    stream_buffers d_steadied;
    volk::vector<gr_complex> d_residual;
    volk::vector<gr_complex> d_observed;
    std::vector<float> d_residual_power;
};

} // namespace gr::ostbc
