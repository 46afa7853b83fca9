// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/channel_track.h"

#include "modem/vector_math.h"

#include <algorithm>
#include <limits>

namespace gr::ostbc {

void channel_track::clear()
{
    d_times.clear();
    d_weights.clear();
    d_looks.clear();
}

gr_complex* channel_track::add(double time, float weight)
{
    d_times.push_back(time);
    d_weights.push_back(weight);
    d_looks.resize(d_looks.size() + d_size);
    return &d_looks[d_looks.size() - d_size];
}

//! A step towards the rotation that makes the first \p looks add up best.
double channel_track::rotation_step(size_t looks, double rotation)
{
    d_sum.assign(d_size, 0);
    d_turns.resize(looks);
    double weight = 0;
    double centre = 0;
    for (size_t i = 0; i < looks; i++) {
        const gr_complex factor = d_turns[i] = d_weights[i] * turn(-rotation * d_times[i]);
        for (size_t k = 0; k < d_size; k++)
            d_sum[k] += factor * d_looks[i * d_size + k];
        weight += d_weights[i];
        centre += d_weights[i] * d_times[i];
    }
    double slope = 0;
    double curvature = std::numeric_limits<float>::min();
    for (size_t i = 0; i < looks; i++) {
        gr_complex match = 0;
        for (size_t k = 0; k < d_size; k++)
            match += d_looks[i * d_size + k] * std::conj(d_sum[k]);
        const std::complex<double> turned = match * d_turns[i];
        const double lever = d_times[i] - centre / weight;
        slope += turned.imag() * lever;
        curvature += std::sqrt(std::norm(turned)) * lever * lever;
    }
    return slope / curvature / (2 * pi);
}

double channel_track::remove_rotation()
{
    // Over ever longer spans, so that each starts well within half a turn of its answer.
    double rotation = 0;
    for (size_t looks = 14; looks < d_times.size(); looks *= 2)
        rotation += rotation_step(looks, rotation);
    for (int step = 0; step < 2; step++)
        rotation += rotation_step(d_times.size(), rotation);
    for (size_t i = 0; i < d_times.size(); i++) {
        const gr_complex back = turn(-rotation * d_times[i]);
        for (size_t k = 0; k < d_size; k++)
            d_looks[i * d_size + k] *= back;
    }
    return rotation;
}

//! Returns how badly the others predict each look; with \p keep it leaves the smoothed looks.
float channel_track::sweep(double time_constant, bool keep)
{
    const size_t looks = d_times.size();
    d_smoothed.resize(looks * d_size);
    d_decays.resize(looks + 1);
    d_earlier_weights.resize(looks);
    std::fill_n(d_smoothed.begin(), d_size, 0);
    d_earlier_weights[0] = 0;
    for (size_t i = 1; i < looks; i++) {
        const float decay = d_decays[i] =
            std::exp(static_cast<float>((d_times[i - 1] - d_times[i]) / time_constant));
        d_earlier_weights[i] = decay * (d_earlier_weights[i - 1] + d_weights[i - 1]);
        blend(&d_smoothed[(i - 1) * d_size], decay, &d_looks[(i - 1) * d_size],
              decay * d_weights[i - 1], d_size, &d_smoothed[i * d_size]);
    }

    d_sum.assign(d_size, 0);
    float later_weight = 0;
    float error = 0;
    for (size_t i = looks; i-- > 0;) {
        const gr_complex* look = &d_looks[i * d_size];
        gr_complex* result = &d_smoothed[i * d_size];
        const float own = keep ? d_weights[i] : 0;
        const float share = 1 / (d_earlier_weights[i] + later_weight + own);
        const float look_share = keep ? own * share : -1;
        for (size_t k = 0; k < d_size; k++)
            result[k] = (result[k] + d_sum[k]) * share + look[k] * look_share;
        error += keep ? 0 : d_weights[i] * energy(result, d_size);
        later_weight = d_decays[i] * (later_weight + d_weights[i]);
        blend(d_sum.data(), d_decays[i], look, d_decays[i] * d_weights[i], d_size,
              d_sum.data());
    }
    return error;
}

void channel_track::smooth(double spacing)
{
    d_memory = std::numeric_limits<double>::infinity();
    if (d_times.size() > 1) {
        // Shorter windows are tried while they help, and once more to step over a plateau.
        float least_error = sweep(d_memory, false);
        int misses = 0;
        for (const double memory : {243.0, 81.0, 27.0, 9.0, 3.0, 1.0, 0.4}) {
            if (memory * spacing > (d_times.back() - d_times.front()) && memory > 1)
                continue;
            const float error = sweep(memory * spacing, false);
            if (error < least_error) {
                least_error = error;
                d_memory = memory;
            } else if (++misses == 2) {
                break;
            }
        }
    }
    sweep(d_memory * spacing, true);
}

void channel_track::at(double time, gr_complex* gains) const
{
    const size_t next =
        std::upper_bound(d_times.begin(), d_times.end(), time) - d_times.begin();
    if (next == 0 || next == d_times.size()) {
        std::copy_n(&d_smoothed[(next ? next - 1 : 0) * d_size], d_size, gains);
        return;
    }
    const auto share =
        static_cast<float>((time - d_times[next - 1]) / (d_times[next] - d_times[next - 1]));
    blend(&d_smoothed[(next - 1) * d_size], 1 - share, &d_smoothed[next * d_size], share,
          d_size, gains);
}

} // namespace gr::ostbc
