// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/blanker.h"

#include "modem/vector_math.h"
#include "support/quantile.h"

namespace gr::ostbc {
namespace {

constexpr int64_t neighbourhood = 32;
// Only samples this far over their block's mean are looked at. An impulse that a filter has
// spread over four samples still is.
constexpr float suspect_ratio = 5;
// A Gaussian signal passes this many times its median power with probability 2^-30.
constexpr float impulse_ratio = 30;
// Less than this share of the energy does no harm.
constexpr double least_impulse_share = 0.01;

// The usual level is this quantile of the blocks, so that up to 60 % of them may be hit.
constexpr double usual_quantile = 0.4;
// One Walsh row of four antennas can be 4 times as strong as the mean of all.
constexpr float loud_ratio = 6;
// A block's power scatters by a quarter.
constexpr float settled_ratio = 1.5f;

void scale_range(sample_copy& samples, sample_range range, float factor)
{
    for (int r = 0; r < samples.antennas(); r++)
        volk_scale(samples.at(r, range.first), factor, range.size(),
                   samples.at(r, range.first));
}

} // namespace

float mean_power(const sample_span& samples, sample_range range)
{
    float sum = 0;
    for (int r = 0; r < samples.antennas(); r++)
        sum += energy(samples.at(r, range.first), range.size());
    return sum / (range.size() * samples.antennas());
}

void blank_impulses(sample_copy& samples, sample_range range, findings& found)
{
    const double all = mean_power(samples, range) * range.size() * samples.antennas();
    std::vector<gr_complex*> hits;
    std::vector<float> nearby;
    double blanked = 0;
    for (int r = 0; r < samples.antennas(); r++)
        for (int64_t block = range.first; block < range.end; block += neighbourhood) {
            const int64_t count = std::min(neighbourhood, range.end - block);
            gr_complex* x = samples.at(r, block);
            const float suspect = suspect_ratio * energy(x, count) / neighbourhood;
            for (int64_t n = 0; n < count; n++) {
                if (!(std::norm(x[n]) > suspect))
                    continue;
                nearby.clear();
                for (int64_t at = std::max(range.first, block + n - neighbourhood / 2);
                     at < std::min(range.end, block + n + neighbourhood / 2); at++)
                    nearby.push_back(std::norm(*samples.at(r, at)));
                if (std::norm(x[n]) > impulse_ratio * quantile(nearby, 0.5)) {
                    hits.push_back(x + n);
                    blanked += std::norm(x[n]);
                }
            }
        }
    if (!(blanked > least_impulse_share * all))
        return;
    for (gr_complex* hit : hits)
        *hit = 0;
    found.note({interferer::kind::impulses, blanked / hits.size()},
               1.0 * hits.size() / (range.size() * samples.antennas()));
}

loud_stretches::loud_stretches(const sample_span& samples, sample_range frame, size_t block)
{
    std::vector<float> powers;
    const auto step = static_cast<int64_t>(block);
    for (int64_t at = frame.first; at + step <= frame.end; at += step)
        powers.push_back(mean_power(samples, {at, at + step}));
    std::vector<float> sorted = powers;
    usual_power = quantile(sorted, usual_quantile);
    size_t count = 0;
    for (size_t n = 0; n < powers.size() && usual_power > 0; n++) {
        if (!(powers[n] > loud_ratio * usual_power))
            continue;
        const int64_t at = frame.first + n * step;
        if (ranges.empty() || ranges.back().end != at)
            ranges.push_back({at, at});
        ranges.back().end += step;
        loud_power += (powers[n] - loud_power) / ++count;
    }
    duty = 1.0 * count / powers.size();
}

void quieten(sample_copy& samples, const loud_stretches& loud, sample_range preamble,
             size_t block, findings& found)
{
    const auto step = static_cast<int64_t>(block);
    for (const sample_range range : loud.ranges) {
        if (range.first > preamble.first + step) {
            scale_range(samples, range, 0);
            found.blanked.push_back(range);
            found.note({interferer::kind::burst, loud.loud_power}, loud.duty);
            continue;
        }
        for (int64_t at = range.first; at < std::max(range.end, preamble.end - step);
             at += step) {
            const float ratio = mean_power(samples, {at, at + step}) / loud.usual_power;
            if (!(ratio > settled_ratio))
                break;
            scale_range(samples, {at, at + step}, 1 / std::sqrt(ratio));
        }
        found.changed = true;
    }
}

} // namespace gr::ostbc
