// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/noise_map.h"

#include "support/quantile.h"

#include <numeric>

namespace gr::ostbc {
namespace {

// Wrong decisions hide up to half of the noise, and a good estimate scatters by a quarter.
// Between these, the noise that acquisition measured is the better figure.
constexpr float least_plausible = 0.5f;
constexpr float most_plausible = 1.3f;
// Acquisition may have taken motion for noise, but by no more than 30 dB.
constexpr float least_noise = 1e-3f;
constexpr float deviations = 3;

//! A mean of \p count powers over their usual value, if chance does not explain it; else 1.
float excess(float ratio, size_t count)
{
    return ratio > 1 + deviations / std::sqrt(static_cast<float>(count)) ? ratio : 1;
}

} // namespace

void noise_map::restart(int rx_antennas, size_t segments, size_t carriers)
{
    d_antennas.assign(rx_antennas, 1);
    d_segments.assign(segments, 1);
    d_carriers.assign(carriers, 1);
    d_mean = 1;
    d_by_segment.assign(rx_antennas * segments, 1);
    d_slots.assign(segments, 1);
    d_by_carrier.assign(carriers, 0);
}

float noise_map::measure(size_t segment, size_t slots, const float* residual_power)
{
    const size_t carriers = d_carriers.size();
    float sum = 0;
    for (size_t r = 0; r < d_antennas.size(); r++, residual_power += carriers) {
        const float power =
            std::accumulate(residual_power, residual_power + carriers, 0.0f) / carriers;
        d_by_segment[r * d_segments.size() + segment] = power;
        sum += power;
        // As shares, so that a segment that was hit does not decide the shape.
        for (size_t k = 0; k < carriers && power > 0; k++)
            d_by_carrier[k] += residual_power[k] / power;
    }
    d_slots[segment] = slots;
    return sum / d_antennas.size();
}

void noise_map::settle()
{
    const size_t segments = d_segments.size();
    std::fill(d_segments.begin(), d_segments.end(), 0);
    size_t live = 0;
    d_mean = 0;
    for (size_t r = 0; r < d_antennas.size(); r++) {
        const float* powers = &d_by_segment[r * segments];
        d_scratch.assign(powers, powers + segments);
        const float usual = quantile(d_scratch, 0.5);
        d_antennas[r] = 1;
        if (!std::isnormal(usual))
            continue;
        if (usual < least_plausible || usual > most_plausible)
            d_antennas[r] = std::max(usual, least_noise);
        for (size_t n = 0; n < segments; n++)
            d_segments[n] += powers[n] / std::max(usual, d_antennas[r]);
        d_mean += d_antennas[r];
        live++;
    }
    d_mean = live ? d_mean / live : 1;
    live = std::max<size_t>(live, 1);
    for (size_t n = 0; n < segments; n++)
        d_segments[n] = excess(d_segments[n] / live, live * d_slots[n] * d_carriers.size());

    d_scratch = d_by_carrier;
    const float usual = quantile(d_scratch, 0.5);
    const size_t count = live * std::accumulate(d_slots.begin(), d_slots.end(), size_t{0});
    for (size_t k = 0; k < d_carriers.size(); k++)
        d_carriers[k] = usual > 0 ? excess(d_by_carrier[k] / usual, count) : 1;
    std::fill(d_by_carrier.begin(), d_by_carrier.end(), 0);
}

} // namespace gr::ostbc
