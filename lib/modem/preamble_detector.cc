// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/preamble_detector.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <numeric>

namespace gr::ostbc {
namespace {

constexpr size_t pairs = preamble_periods - 1;
// Noise passes this many times its mean with probability e^-12; later stages reject those.
constexpr float noise_margin = 12;
// Once DC is removed, less than this share of a period's energy is rounding error.
constexpr float rounding_share = 1e-5f;

float pair_sign(size_t pair) { return period_signs[pair] * period_signs[pair + 1]; }

template <typename Buffer>
void keep_history(Buffer& buffer, size_t used, size_t history)
{
    std::copy_n(buffer.begin() + used, history, buffer.begin());
}

} // namespace

preamble_detector::preamble_detector(shape preamble, int antennas, size_t most_samples)
    : d_shape(preamble), d_block(std::max<size_t>(8, preamble.period / 8)),
      d_blocks_per_period(preamble.period / d_block),
      d_threshold(noise_margin * pairs * antennas / preamble.period), d_antennas(antennas),
      d_pair_history((pairs - 1) * d_blocks_per_period)
{
    const size_t most_blocks = most_samples / (d_block * preamble.decimation) + 1;
    for (antenna_state& state : d_antennas) {
        state.decimated.resize(preamble.period + most_blocks * d_block);
        state.blocks.resize(d_blocks_per_period + most_blocks);
        state.periods.resize(d_blocks_per_period + most_blocks);
    }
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
    for (size_t r = 0; r < d_antennas.size(); r++) {
        decimate(window.at(r, d_blocks_done * block_samples), blocks * d_block,
                 &d_antennas[r].decimated[d_shape.period]);
        correlate(d_antennas[r], blocks);
    }
    pick_peaks(blocks, found);
    keep_history(d_pairs, blocks, d_pair_history);
    d_blocks_done += blocks;
}

void preamble_detector::decimate(const gr_complex* in, size_t count, gr_complex* out) const
{
    if (d_shape.decimation == 2) {
        for (size_t n = 0; n < count; n++)
            out[n] = in[2 * n] + in[2 * n + 1];
        return;
    }
    if (d_shape.decimation == 1) {
        std::copy_n(in, count, out);
        return;
    }
    for (size_t n = 0; n < count; n++, in += d_shape.decimation)
        out[n] = std::accumulate(in, in + d_shape.decimation, gr_complex());
}

void preamble_detector::correlate(antenna_state& state, size_t blocks)
{
    const size_t span = d_blocks_per_period;
    const float per_sample = 1.0f / d_shape.period;
    sum_lag_blocks(&state.decimated[d_shape.period], d_shape.period, d_block, blocks,
                   &state.blocks[span]);
    for (size_t b = 0; b < blocks; b++) {
        // Summed afresh, since a running sum would keep the rounding of a strong burst.
        lag_sums now;
        for (size_t k = b + 1; k <= b + span; k++) {
            now.product += state.blocks[k].product;
            now.sum += state.blocks[k].sum;
            now.energy += state.blocks[k].energy;
        }
        // From here on `energy` is the inverse of the period's RMS sum.
        const float spread = now.energy - std::norm(now.sum) * per_sample;
        now.energy = spread > rounding_share * now.energy ? 1 / std::sqrt(spread) : 0;
        state.periods[b + span] = now;
        const lag_sums& before = state.periods[b];
        d_pairs[d_pair_history + b] +=
            (now.product - now.sum * std::conj(before.sum) * per_sample) * now.energy *
            before.energy;
    }
    keep_history(state.decimated, blocks * d_block, d_shape.period);
    keep_history(state.blocks, blocks, span);
    keep_history(state.periods, blocks, span);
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
