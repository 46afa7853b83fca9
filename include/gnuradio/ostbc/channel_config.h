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
 * Signals pass, in this order: transmit gains, the transmitter's faults, amplifiers, fading
 * paths, receive gains, delay and clock offset, frequency offset and phase noise, interference,
 * noise, the receiver's faults, DC. A per-antenna list may be empty, for zeros.
 */
struct channel_config {
    //! The level, in dB, of a fault that is switched off.
    static constexpr double off = -std::numeric_limits<double>::infinity();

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

    // Interference. Levels are over the mean received signal power at one antenna, frequencies
    // are offsets from our carrier, and a bandwidth of 0 is our symbol rate.

    //! An unmodulated carrier.
    double tone_db = off;
    double tone_hz = 0;
    //! Another signal in our channel, from one direction.
    double interferer_db = off;
    //! "noise" or "qpsk".
    std::string interferer_kind = "noise";
    double interferer_hz = 0;
    double interferer_bandwidth_hz = 0;
    //! Flat noise in a nearby channel. The level is that before the radio's decimating filter.
    double neighbour_db = off;
    double neighbour_hz = 0;
    double neighbour_bandwidth_hz = 0;
    //! Single samples of noise at random times.
    double impulse_db = off;
    double impulse_rate_hz = 1000;
    //! Bursts of noise at random times. The level is that during a burst.
    double noise_burst_db = off;
    double noise_burst_s = 200e-6;
    double noise_burst_rate_hz = 100;

    // Oscillators. Each list has a value per board, and the boards share the antennas evenly
    // and in order. So a list as long as the antennas gives each antenna its own oscillator.

    //! On top of cfo_hz.
    std::vector<double> tx_cfo_hz;
    std::vector<double> rx_cfo_hz;
    //! The 3 dB linewidths of free-running oscillators.
    std::vector<double> tx_phase_noise_hz;
    std::vector<double> rx_phase_noise_hz;
    //! The RMS phases of locked oscillators, whose loops have this bandwidth.
    std::vector<double> tx_jitter_deg;
    std::vector<double> rx_jitter_deg;
    double jitter_bandwidth_hz = 10e3;

    // The radios.

    //! When a burst arrives, the receiver's gain is this much too high for gain_step_s. The
    //! error, in dB, then decays with the time constant gain_settling_s; 0 is at once.
    double gain_step_db = 0;
    double gain_step_s = 10e-6;
    double gain_settling_s = 0;
    //! Each transmit antenna's carrier, relative to its mean signal. It is on between bursts.
    double lo_leakage_db = off;
    //! The image that I/Q imbalance adds on each antenna, relative to the signal.
    double tx_iq_image_db = off;
    double rx_iq_image_db = off;
    //! The loss of the transmitter's CIC interpolator at half the sample rate.
    double droop_db = 0;
};

} // namespace gr::ostbc
