// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/faults.h"

#include <vector>

namespace gr::ostbc {

//! Another station's signal, of unit power: random symbols on pulses, at any symbol rate.
class random_signal
{
public:
    enum class kind {
        noise, //!< Gaussian symbols on sinc pulses: flat over a band as wide as the symbol rate
        qpsk,  //!< on root-raised-cosine pulses of roll-off 0.35
    };

    //! \p symbol_rate, at most 1, and \p frequency are per sample.
    random_signal(kind which, double symbol_rate, double frequency,
                  const random_source& random);

    gr_complex operator()();

private:
    void take_symbol();
    const float* pulse(double fraction) const;

    kind d_kind;
    double d_symbol_rate;
    rotating_phasor d_carrier;
    random_source d_random;
    std::vector<gr_complex> d_symbols;
    float d_scale = 1;
    //! Between two symbols. Sampled once a symbol at 1/4, the power is its mean over time.
    double d_fraction = 0.25;
};

//! A signal that may lie beyond half the sample rate, as a radio's decimating filter leaves it.
//! The filter passes 0.4 of the sample rate and stops from 0.6 on; what lies between aliases.
class decimated_noise
{
public:
    static constexpr double highest_frequency = 1.5;

    decimated_noise(double bandwidth, double frequency, const random_source& random);

    gr_complex operator()();

private:
    //! Holds a band of the full sample rate at the highest frequency.
    static constexpr size_t oversampling = 4;

    random_signal d_signal;
    std::vector<float> d_taps;
    std::vector<gr_complex> d_history;
};

} // namespace gr::ostbc
