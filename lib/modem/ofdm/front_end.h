// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/drift_tracker.h"
#include "modem/ofdm/layout.h"
#include "modem/phasor_table.h"

#include <gnuradio/fft/fft.h>

namespace gr::ostbc {

//! What brings an antenna's samples to carriers.
struct ofdm_tuning {
    //! The preamble's first sample by a path in the middle of those that the prefix covers.
    double start = 0;
    double cfo_cycles = 0; //!< per sample; the carrier's phase is 0 at `start`
    std::vector<gr_complex> dc;
    std::vector<float> gain;

    //! What has built up beyond that, in samples and in cycles, by OFDM symbol `drift_symbol`.
    drift_tracker delay;
    drift_tracker phase;
    double drift_symbol = 0;
};

//! From samples to the carriers of one OFDM symbol, counted from the end of the preamble.
class ofdm_front_end
{
public:
    explicit ofdm_front_end(const ofdm_layout& layout);

    //! The first sample that transform() reads; it reads fft_size of them.
    int64_t first_sample(const ofdm_tuning& tuning, size_t symbol) const;

    //! Writes \p count carriers of each antenna in turn, of which number count / 2 is DC.
    void transform(const sample_window& window, const ofdm_tuning& tuning, size_t symbol,
                   size_t count, gr_complex* out);

private:
    double symbol_time(const ofdm_tuning& tuning, size_t symbol) const;

    const ofdm_layout& d_layout;
    fft::fft_complex_fwd d_fft;
    phasor_table d_sample_turns;
    phasor_table d_carrier_turns;
};

//! The common phase and the slope across carriers of products of a signal and its reference.
struct phase_ramp {
    //! May overwrite \p products.
    phase_ramp(gr_complex* products, size_t count);

    double cycles = 0;       //!< at the centroid
    double slope_cycles = 0; //!< per carrier
    double centroid = 0;     //!< carriers from DC
    double strength = 0;     //!< the products' sum
    double leverage = 0;     //!< their second moment about the centroid

private:
    void fit(const gr_complex* products, size_t count);
};

//! The middle of the \p prefix delays that hold most of \p power, which is cyclic.
double best_window(const std::vector<float>& power, size_t prefix);

} // namespace gr::ostbc
