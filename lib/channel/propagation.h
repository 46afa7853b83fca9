// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/delay_profile.h"

namespace gr::ostbc {

/*!
 * \brief The paths between all antennas, gain errors at the receiver included.
 *
 * It has no state: the response is a function of the seed and the moment. So it does not
 * depend on how a stream is cut, and an ideal receiver can ask for it again.
 */
class propagation
{
public:
    struct moment {
        uint64_t sample = 0; //!< since the start; Doppler fading follows this
        uint64_t draw = 0;   //!< block fading follows this
    };

    propagation(int tx_antennas, int rx_antennas, const channel_config& config);

    int tx_antennas() const { return d_tx_antennas; }
    int rx_antennas() const { return d_rx_antennas; }

    //! Taps of each impulse response, of which precursors() come before delay 0.
    size_t length() const { return d_length; }
    size_t precursors() const { return d_precursors; }

    //! Doppler fading holds still for this many samples; 0 for the other kinds.
    uint64_t hold_samples() const { return d_hold_samples; }
    bool fades_by_block() const { return d_kind == kind::rayleigh || d_kind == kind::rician; }

    //! Received over transmitted power, on average over fading and antennas.
    double mean_power_gain() const { return d_mean_power_gain; }

    //! Writes [rx][tx][length()] taps, the latest echo first.
    void response(moment when, gr_complex* taps) const;

private:
    enum class kind { fixed, rayleigh, rician, doppler };

    struct ray {
        double cycles_per_sample;
        double phase_cycles;
    };

    //! An echo's delay as seen from one transmit antenna, as taps from `first` on.
    struct shape {
        size_t first;
        std::vector<float> taps;
    };

    void make_shapes(const std::vector<double>& tx_delay_samples);
    void make_rays(double doppler_cycles);
    gr_complex doppler_gain(size_t path, uint64_t sample) const;

    int d_tx_antennas;
    int d_rx_antennas;
    kind d_kind;
    uint64_t d_seed;
    matrix d_h;
    double d_k_factor;
    std::vector<echo> d_echoes;
    std::vector<float> d_rx_gain;
    std::vector<shape> d_shapes; //!< [tx][echo]
    std::vector<ray> d_rays;     //!< [rx][tx][echo][ray]
    size_t d_length = 0;
    size_t d_precursors = 0;
    uint64_t d_hold_samples = 0;
    double d_mean_power_gain = 0;
};

} // namespace gr::ostbc
