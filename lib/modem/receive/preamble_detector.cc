// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/preamble_detector.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <utility>

namespace gr::ostbc {
namespace {

constexpr size_t lead_in_pairs = lead_in_signs.size();
constexpr size_t pairs = preamble_periods - 1;
constexpr size_t all_pairs = lead_in_pairs + pairs;
// Noise passes this many times its mean with probability e^-12; later stages reject those.
constexpr float noise_margin = 12;
// Each half of a preamble gives half of the sum, give or take three deviations at threshold.
constexpr float least_half_share = 0.2f;
// The pairs' magnitudes over that of their sum: 1 when all agree, 2 when a quarter have the
// wrong sign. Noise alone raises it to 1.3 at threshold, or to 1.5 with the lead-in.
constexpr float most_disagreement = 1.5f;
constexpr float most_lead_in_disagreement = 1.7f;

constexpr auto pair_signs = [] {
    const auto sign = [](size_t period) {
        return period < lead_in_pairs ? lead_in_signs[period]
                                      : period_signs[period - lead_in_pairs];
    };
    std::array<float, all_pairs> signs{};
    for (size_t pair = 0; pair < all_pairs; pair++)
        signs[pair] = sign(pair) * sign(pair + 1);
    return signs;
}();

} // namespace

preamble_detector::preamble_detector(period_shape shape, int antennas, size_t most_samples)
    : d_shape(shape), d_block(std::max<size_t>(8, shape.period / 8)),
      d_blocks_per_period(shape.period / d_block),
      d_most_blocks(most_samples / (d_block * shape.decimation) + 1),
      d_pair_threshold(noise_margin * antennas / shape.period),
      d_antennas(antennas, {shape.decimation, shape.period, d_block, d_most_blocks}),
      d_sums(d_most_blocks), d_lead_in_sums(d_most_blocks), d_margins(d_most_blocks),
      d_pair_history((all_pairs - 1) * d_blocks_per_period)
{
    d_pairs.resize(d_pair_history + d_most_blocks);
}

size_t preamble_detector::latency() const { return (preamble_periods + 1) * d_shape.samples(); }

void preamble_detector::scan(const sample_span& samples, int64_t until,
                             std::vector<detection>& found)
{
    const size_t block_samples = d_block * d_shape.decimation;
    while (const size_t blocks =
               std::min(d_most_blocks, (until - d_origin) / block_samples - d_blocks_done)) {
        std::fill_n(&d_pairs[d_pair_history], blocks, 0);
        for (size_t r = 0; r < d_antennas.size(); r++)
            d_antennas[r].add(samples.at(r, d_origin + d_blocks_done * block_samples), blocks,
                              &d_pairs[d_pair_history]);
        pick_peaks(blocks, found);
        std::copy_n(&d_pairs[blocks], d_pair_history, d_pairs.data());
        d_blocks_done += blocks;
    }
}

//! A sidelobe of a strong preamble lacks one half, or has pairs of the wrong sign.
bool preamble_detector::is_whole(size_t block, size_t first_pair, gr_complex sum) const
{
    const auto at = [&](size_t pair) { return d_pairs[block + pair * d_blocks_per_period]; };
    gr_complex early = 0;
    for (size_t pair = first_pair; 2 * pair < first_pair + all_pairs; pair++)
        early += at(pair) * pair_signs[pair];
    const float early_share = (early * std::conj(sum)).real() / std::norm(sum);
    if (!(std::min(early_share, 1 - early_share) > least_half_share))
        return false;
    float magnitudes = 0;
    for (size_t pair = first_pair; pair < all_pairs; pair++)
        magnitudes += std::sqrt(std::norm(at(pair)));
    return magnitudes < std::sqrt(std::norm(sum)) *
                            (first_pair ? most_disagreement : most_lead_in_disagreement);
}

void preamble_detector::pick_peaks(size_t blocks, std::vector<detection>& found)
{
    const gr_complex* delayed[all_pairs];
    for (size_t pair = 0; pair < all_pairs; pair++)
        delayed[pair] = &d_pairs[pair * d_blocks_per_period];
    filter_real_and_sum(delayed, lead_in_pairs, pair_signs.data(), 1, blocks,
                        d_lead_in_sums.data());
    filter_real_and_sum(delayed + lead_in_pairs, pairs, &pair_signs[lead_in_pairs], 1, blocks,
                        d_sums.data());

    const float per_threshold = 1 / d_pair_threshold;
    for (size_t b = 0; b < blocks; b++)
        d_margins[b] =
            std::max(std::norm(d_sums[b]) * (per_threshold / pairs),
                     std::norm(d_sums[b] + d_lead_in_sums[b]) * (per_threshold / all_pairs));

    for (size_t b = 0; b < blocks; b++) {
        if (!(d_margins[b] > 1) && d_best.margin == 0)
            continue;
        const int64_t block = d_blocks_done + b;
        const auto consider = [&](gr_complex sum, size_t first_pair) {
            const float margin = std::norm(sum) * (per_threshold / (all_pairs - first_pair));
            if (!(margin > std::max(1.0f, d_best.margin) && is_whole(b, first_pair, sum)))
                return;
            const double end = d_origin + (block + 1.0) * d_block * d_shape.decimation;
            d_best = {end - preamble_periods * d_shape.samples(),
                      cycles_of(sum) / d_shape.samples(), margin, first_pair == 0};
            d_best_block = block;
        };
        consider(d_sums[b], lead_in_pairs);
        consider(d_sums[b] + d_lead_in_sums[b], 0);
        if (d_best.margin > 0 &&
            block - d_best_block >= static_cast<int64_t>(d_blocks_per_period))
            found.push_back(std::exchange(d_best, {}));
    }
}

} // namespace gr::ostbc
