// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/preamble_detector.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

constexpr size_t pairs = preamble_periods - 1;
// Noise passes this many times its mean with probability e^-12; later stages reject those.
constexpr float noise_margin = 12;

float pair_sign(size_t pair) { return period_signs[pair] * period_signs[pair + 1]; }

} // namespace

preamble_detector::preamble_detector(shape preamble, int antennas, size_t most_samples)
    : d_shape(preamble), d_block(std::max<size_t>(8, preamble.period / 8)),
      d_blocks_per_period(preamble.period / d_block),
      d_threshold(noise_margin * pairs * antennas / preamble.period),
      d_pair_history((pairs - 1) * d_blocks_per_period)
{
    const size_t most_blocks = most_samples / (d_block * preamble.decimation) + 1;
    d_antennas.assign(antennas, {preamble.decimation, preamble.period, d_block, most_blocks});
    d_pairs.resize(d_pair_history + most_blocks);
    d_sums.resize(most_blocks);
}

void preamble_detector::scan(const sample_window& window, std::deque<detection>& found)
{
    const size_t block_samples = d_block * d_shape.decimation;
    const size_t blocks = window.end() / block_samples - d_blocks_done;
    if (blocks == 0)
        return;
    std::fill_n(&d_pairs[d_pair_history], blocks, 0);
    for (size_t r = 0; r < d_antennas.size(); r++)
        d_antennas[r].add(window.at(r, d_blocks_done * block_samples), blocks,
                          &d_pairs[d_pair_history]);
    pick_peaks(blocks, found);
    std::copy_n(&d_pairs[blocks], d_pair_history, d_pairs.data());
    d_blocks_done += blocks;
}

//! A sidelobe of a strong preamble lacks one half, or has pairs of the wrong sign.
bool preamble_detector::is_whole(const gr_complex* first_pair, gr_complex sum) const
{
    float early = 0;
    float sizes = 0;
    for (size_t pair = 0; pair < pairs; pair++) {
        const gr_complex value = first_pair[pair * d_blocks_per_period] * pair_sign(pair);
        early += pair < pairs / 2 ? std::real(value / sum) : 0;
        sizes += std::sqrt(std::norm(value) / std::norm(sum));
    }
    return early > 0.2f && early < 0.8f && sizes < 1.5f;
}

void preamble_detector::pick_peaks(size_t blocks, std::deque<detection>& found)
{
    const gr_complex* delayed[pairs];
    float signs[pairs];
    for (size_t pair = 0; pair < pairs; pair++) {
        delayed[pair] = &d_pairs[pair * d_blocks_per_period];
        signs[pair] = pair_sign(pair);
    }
    filter_real_and_sum(delayed, pairs, signs, 1, blocks, d_sums.data());

    for (size_t b = 0; b < blocks; b++) {
        const int64_t block = d_blocks_done + b;
        const float power = std::norm(d_sums[b]);
        if (power > std::max(d_threshold, d_best) && is_whole(&d_pairs[b], d_sums[b])) {
            d_best = power;
            d_best_block = block;
            d_best_sum = d_sums[b];
        }
        if (d_best > 0 && block - d_best_block >= static_cast<int64_t>(d_blocks_per_period)) {
            const double period = d_shape.period;
            const double start = (d_best_block + 1.0) * d_block - preamble_periods * period;

            found.push_back({start * d_shape.decimation,
                             cycles_of(d_best_sum) / (period * d_shape.decimation),
                             d_best / d_threshold});
            d_best = 0;
        }
    }
}

} // namespace gr::ostbc
