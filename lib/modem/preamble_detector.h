// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/correlate.h"
#include "modem/sample_window.h"

#include <deque>

namespace gr::ostbc {

/*!
 * \brief Finds preambles by the correlation of each period with the one before.
 *
 * That needs no knowledge of the channel, so no channel can cancel it. Each period has its own
 * mean removed and each correlation is normalised, per antenna, so neither DC nor level
 * matters.
 */
class preamble_detector
{
public:
    struct shape {
        size_t decimation; //!< samples summed into one, to keep out noise beyond the band
        size_t period;     //!< after decimation
    };

    struct detection {
        double start;      //!< of the preamble, in samples; good to about a quarter period
        double cfo_cycles; //!< per sample, modulo one cycle a period
        float margin;      //!< its correlation's power over the threshold
    };

    preamble_detector(shape preamble, int antennas, size_t most_samples);

    //! Examines the new samples in \p window, at most most_samples.
    void scan(const sample_window& window, std::deque<detection>& found);

private:
    void pick_peaks(size_t blocks, std::deque<detection>& found);
    bool is_whole(const gr_complex* first_pair, gr_complex sum) const;

    shape d_shape;
    size_t d_block;
    size_t d_blocks_per_period;
    float d_threshold;
    std::vector<lag_correlator> d_antennas;
    volk::vector<gr_complex> d_pairs; //!< correlation coefficients, summed over the antennas
    volk::vector<gr_complex> d_sums;
    size_t d_pair_history;
    int64_t d_blocks_done = 0;

    float d_best = 0;
    int64_t d_best_block = 0;
    gr_complex d_best_sum;
};

} // namespace gr::ostbc
