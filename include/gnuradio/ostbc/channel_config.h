// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/matrix.h>

#include <cstdint>
#include <limits>
#include <string>

namespace gr::ostbc {

/*!
 * \brief Settings of the simulated channel. The defaults add all inputs and change nothing.
 *
 * Signals pass, in this order: transmit gains, amplifiers, fading paths, receive gains, delay
 * and clock offset, frequency offset and phase noise, noise, DC. A per-antenna list may be
 * empty, for zeros.
 */
struct channel_config {
    //! "fixed": the matrix h. "rayleigh" and "rician": drawn anew for each block or burst.
    //! "doppler": Rayleigh, changing continuously with Clarke's spectrum.
    std::string fading = "fixed";
    //! h(r, t) is the gain from transmit port t to receive port r; all ones if empty.
    //! For "rician" it is the line of sight.
    matrix h;
    //! Samples between draws, outside bursts. Keep it a multiple of the code's slots.
    int64_t block_length = 1024;
    //! "rician": power of the line of sight over that of the scatter, linear.
    double k_factor = 4;
    //! "doppler": the largest Doppler shift.
    double doppler_hz = 0;

    //! "flat", "exponential", or 3GPP's "EPA", "EVA" or "ETU". Total power is 1.
    std::string multipath = "flat";
    //! "exponential": the time in which the power falls to 1/e.
    double delay_spread_s = 0;
    //! In place of a profile: the amplitudes of paths one sample apart, each faded alone.
    std::vector<gr_complex> taps;
    std::vector<double> tx_delay_samples;

    //! Mean received signal power over noise power in the symbol-rate bandwidth, at one
    //! receive antenna, before gain errors and amplifiers.
    double snr_db = std::numeric_limits<double>::infinity();
    //! The power, summed over the transmit antennas, to which snr_db refers.
    double signal_power = 1;
    double samples_per_symbol = 1;
    //! Gives the settings in hertz and seconds their meaning.
    double sample_rate = 1e6;

    double cfo_hz = 0;
    //! Positive: the transmitter's clock is fast, and fewer samples come out.
    double clock_offset_ppm = 0;
    double delay_samples = 0;
    gr_complex dc = 0;
    //! The 3 dB linewidth of a free-running oscillator that all antennas share.
    double phase_noise_hz = 0;
    //! Minus infinity switches an antenna off.
    std::vector<double> tx_gain_db;
    std::vector<double> rx_gain_db;
    //! The output amplitude that each antenna's Rapp amplifier approaches.
    double amplifier_saturation = std::numeric_limits<double>::infinity();
    //! Rapp's p: the higher, the sharper the knee.
    double amplifier_smoothness = 2;

    uint64_t seed = 0;
};

} // namespace gr::ostbc
