// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/ofdm/layout.h"
#include "modem/receive/captured_frame.h"
#include "modem/receive/drift_tracker.h"
#include "modem/receive/phasor_table.h"

#include <gnuradio/fft/fft.h>

namespace gr::ostbc {

//! Its `start` is the first sample of the last nine periods, by a path in the middle of those
//! that the prefix covers.
struct ofdm_tuning : frame_tuning {
    //! What has built up beyond that, in samples and in cycles, by OFDM symbol `drift_symbol`.
    drift_tracker delay;
    drift_tracker phase;
    double drift_symbol = 0;

    double tracked_cycles(size_t symbol) const
    {
        return phase.value + phase.rate * (symbol - drift_symbol);
    }
};

//! From samples to the carriers of one OFDM symbol, counted from the end of the preamble.
class symbol_transform
{
public:
    explicit symbol_transform(const ofdm_layout& layout);

    //! The first sample that transform() reads; it reads fft_size of them.
    int64_t first_sample(const ofdm_tuning& tuning, size_t symbol) const;

    //! Writes \p count carriers of each antenna in turn, of which number count / 2 is DC.
    void transform(const sample_span& window, const ofdm_tuning& tuning, size_t symbol,
                   size_t count, gr_complex* out);

    //! Writes the data carriers, to a buffer for each antenna.
    void transform_data(const sample_span& window, const ofdm_tuning& tuning, size_t symbol,
                        gr_complex* const* out);

private:
    template <typename Output>
    void run(const sample_span& window, const ofdm_tuning& tuning, size_t symbol, size_t count,
             size_t gap, Output out);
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

    double cycles = 0;           //!< at the centroid
    double slope_cycles = 0;     //!< per carrier
    double centroid = 0;         //!< carriers from DC
    double strength = 0;         //!< the products' sum
    double second_moment = 0;    //!< their second moment about the centroid
    double aligned_strength = 0; //!< their sum once the slope is taken off

private:
    void fit(const gr_complex* products, size_t count);
};

//! The middle of the \p prefix delays that hold most of \p power, which is cyclic.
double best_window(const std::vector<float>& power, size_t prefix);

} // namespace gr::ostbc
