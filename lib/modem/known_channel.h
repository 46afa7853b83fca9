// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"

namespace gr::ostbc {

//! The true channel as an ideal demodulator wants it.
class known_channel
{
public:
    //! Noise that an ideal receiver assumes where there is none, relative to the transmitter.
    static constexpr double least_noise = 1e-12;

    //! \p amplitude is the transmitter's, over all antennas.
    known_channel(channel_truth truth, double amplitude);

    const channel_truth& truth() const { return d_truth; }
    void set_amplitude(double amplitude) { d_amplitude = amplitude; }
    double noise_power() const { return std::max(d_truth.noise_power, least_noise); }

    //! Whether the response can change within a burst.
    bool varies() const { return d_truth.paths->hold_samples() != 0; }

    /*!
     * \brief The [rx][tx][frequency] gains at output sample \p time, with the carrier's phase
     * at sample \p phase_time.
     * \param frequencies in cycles per sample
     */
    void response(double time, double phase_time, const std::vector<double>& frequencies,
                  gr_complex* gains);

    //! The power at each delay, cyclic over \p size, of all antenna pairs at the burst's start.
    std::vector<float> delay_power(size_t size);

private:
    channel_truth d_truth;
    double d_amplitude;
    std::vector<gr_complex> d_taps;
    std::vector<gr_complex> d_kernel;
};

} // namespace gr::ostbc
