// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/correlate.h"
#include "modem/receive/samples.h"
#include "modem/waveform.h"

namespace gr::ostbc {

struct detection {
    double start = 0;      //!< of the last nine periods, in samples; good to a quarter period
    double cfo_cycles = 0; //!< per sample, modulo one cycle a period
    float margin = 0;      //!< its correlation's power over the threshold
    bool has_lead_in = false;
};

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
    preamble_detector(period_shape shape, int antennas, size_t most_samples);

    //! For a detector that has not yet scanned, and whose first sample is not number 0.
    void begin_at(int64_t sample) { d_origin = sample; }

    //! Examines the new samples before \p until, and appends to \p found.
    void scan(const sample_span& samples, int64_t until, std::vector<detection>& found);

    //! scan() has reported a preamble once it is given this many samples from its start.
    size_t latency() const;

private:
    void pick_peaks(size_t blocks, std::vector<detection>& found);
    bool is_whole(size_t block, size_t first_pair, gr_complex sum) const;

    period_shape d_shape;
    size_t d_block;
    size_t d_blocks_per_period;
    size_t d_most_blocks;
    float d_pair_threshold; //!< of a sum's power, for each pair in it
    std::vector<lag_correlator> d_antennas;
    volk::vector<gr_complex> d_pairs; //!< correlation coefficients, summed over the antennas
    volk::vector<gr_complex> d_sums;
    volk::vector<gr_complex> d_lead_in_sums;
    std::vector<float> d_margins;
    size_t d_pair_history;
    int64_t d_origin = 0;
    int64_t d_blocks_done = 0;

    detection d_best;
    int64_t d_best_block = 0;
};

} // namespace gr::ostbc
