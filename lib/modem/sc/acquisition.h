// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/sc/matched_filter.h"

namespace gr::ostbc {

//! The mean of y conj(chip) in each column of \p block.
void fit_columns(const training_block& block, const gr_complex* y, gr_complex* means);

//! From a rough detection to the timing, frequency, DC and noise of each antenna.
class sc_acquisition
{
public:
    sc_acquisition(const sc_layout& layout, int rx_antennas);

    /*!
     * \brief False if there is no preamble.
     *
     * Otherwise \p tuning's gains bring each antenna's noise to power 1, and \p slots begins
     * with the preamble so tuned.
     */
    bool run(const sample_span& window, const detection& found, int64_t limit,
             matched_filter& filter, frame_tuning& tuning, stream_buffers& slots);

    //! Summed over the antennas.
    double snr() const { return d_snr; }
    //! In symbols squared.
    double timing_variance() const;

private:
    struct errors {
        double late_symbols;
        double cycles_per_period;
        double dc_power;
        bool coherent;
    };

    void fold(const sample_span& window, int64_t limit, matched_filter& filter,
              const frame_tuning& tuning);
    bool search(frame_tuning& tuning);
    void project(const gr_complex* folded, int step, float* shares);
    errors measure(const frame_tuning& tuning, const stream_buffers& slots);

    const sc_layout& d_layout;
    size_t d_period;
    size_t d_order;
    size_t d_shifts;  //!< start times tried, a slot apart
    int d_most_steps; //!< frequency offsets tried on each side, a cycle per period apart
    std::vector<std::vector<gr_complex>> d_step_taps; //!< [step][column][slot of the column]
    std::array<float, 7> d_slope_taps{};

    stream_buffers d_folded; //!< [antenna][half symbol]
    volk::vector<gr_complex> d_scratch;
    volk::vector<gr_complex> d_model;
    volk::vector<gr_complex> d_slope;
    std::vector<gr_complex> d_means;
    std::vector<float> d_shares;
    std::vector<float> d_noise;
    std::vector<gr_complex> d_dc_errors;
    double d_snr = 0;
};

} // namespace gr::ostbc
