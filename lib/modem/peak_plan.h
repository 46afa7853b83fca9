// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame.h"

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <cmath>
#include <functional>

// How hard peak reduction may clip. Amplitudes are those of a transmitter at total power 1.
namespace gr::ostbc {

struct peak_limits {
    //! An antenna's envelope is clipped here. Infinity turns peak reduction off.
    float ceiling = INFINITY;
    //! Clipping shrinks the data. Training must shrink alike, or the receiver would look for
    //! the points of QAM in the wrong places.
    float training_gain = 1;

    bool is_on() const { return ceiling < INFINITY; }
};

//! The size of a trial: sixty packets of 500 bytes in the densest constellation.
inline constexpr size_t trial_symbols = 1 << 15;

//! Random points, the same at every call.
volk::vector<gr_complex> trial_data(modulation points, size_t count);

//! What one ceiling did to random data.
struct peak_trial {
    //! Takes in \p count samples before and after clipping, over which errors average out.
    void add_stretch(const gr_complex* before, const gr_complex* after, size_t count,
                     double weight = 1);

    //! What is left of the signal's amplitude.
    double useful_gain() const { return d_product / d_energy_before; }
    double power_gain() const { return d_energy_after / d_energy_before; }

    // Powers of the error, over the signal's.
    double mean_distortion() const { return power_gain() / std::pow(useful_gain(), 2) - 1; }
    double worst_stretch() const { return d_worst_stretch * d_samples / d_energy_before; }
    double worst_sample() const { return d_worst_sample * d_samples / d_energy_before; }

    // The modulator sets these.
    peak_limits limits;
    double peak_power = 0;            //!< between samples too
    double peak_component = 0;        //!< I and Q can be cut off here without harm
    bool errors_stay_in_place = true; //!< false if one sample's error is shared by many symbols

private:
    double d_samples = 0;
    double d_energy_before = 0;
    double d_energy_after = 0;
    double d_product = 0;
    double d_worst_stretch = 0;
    double d_worst_sample = 0;
};

//! About the SNR of a symbol, as a ratio, at which \p how loses a tenth of its packets.
double threshold_snr(coding how);

//! Of the ceilings from about \p antenna_rms up, the one that gives \p how the most SNR from a
//! given peak power, without causing errors of its own.
peak_trial best_ceiling(coding how, double antenna_rms,
                        const std::function<peak_trial(float ceiling)>& try_ceiling);

} // namespace gr::ostbc
