// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/channel_track.h"

#include "modem/vector_math.h"

#include <algorithm>
#include <limits>

namespace gr::ostbc {
namespace {

// In spacings. The error is flat near its least, so a factor of three loses under 0.1 dB. The
// last leaves each observation nearly to itself.
constexpr double memories[] = {243, 81, 27, 9, 3, 1, 0.4};

} // namespace

//! Returns the leave-one-out error; with \p keep it leaves the smoothed observations instead.
float channel_track::sweep(double time_constant, bool keep)
{
    const observation_series& series = *d_series;
    const auto& times = series.times();
    const size_t count = series.size();
    const size_t width = series.width();
    d_smoothed.resize(count * width);
    d_decays.resize(count + 1);
    d_earlier_weights.resize(count);
    set_zero(d_smoothed.data(), width);
    d_earlier_weights[0] = 0;
    for (size_t n = 1; n < count; n++) {
        const float decay = d_decays[n] =
            std::exp(static_cast<float>((times[n - 1] - times[n]) / time_constant));
        d_earlier_weights[n] = decay * (d_earlier_weights[n - 1] + series.weight(n - 1));
        blend(&d_smoothed[(n - 1) * width], decay, series.gains(n - 1),
              decay * series.weight(n - 1), width, &d_smoothed[n * width]);
    }

    d_later_sum.resize(width);
    set_zero(d_later_sum.data(), width);
    float later_weight = 0;
    float error = 0;
    for (size_t n = count; n-- > 0;) {
        const gr_complex* observed = series.gains(n);
        gr_complex* result = &d_smoothed[n * width];
        const float own = keep ? series.weight(n) : 0;
        const float share = 1 / (d_earlier_weights[n] + later_weight + own);
        const float own_share = keep ? own * share : -1;
        blend(result, share, d_later_sum.data(), share, width, result);
        blend(result, 1, observed, own_share, width, result);
        error += keep ? 0 : series.weight(n) * energy(result, width);
        later_weight = d_decays[n] * (later_weight + series.weight(n));
        blend(d_later_sum.data(), d_decays[n], observed, d_decays[n] * series.weight(n), width,
              d_later_sum.data());
    }
    return error;
}

void channel_track::smooth(const observation_series& series, double spacing)
{
    d_series = &series;
    d_memory = std::numeric_limits<double>::infinity();
    d_error = 0;
    if (series.size() > 1) {
        // Shorter windows are tried while they help, and once more to step over a plateau.
        const double duration = series.times().back() - series.times().front();
        d_error = sweep(d_memory, false);
        int misses = 0;
        for (const double memory : memories) {
            if (memory * spacing > duration && memory > 1)
                continue;
            const float error = sweep(memory * spacing, false);
            if (error < d_error) {
                d_error = error;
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
    const auto& times = d_series->times();
    const size_t width = d_series->width();
    const size_t next = std::upper_bound(times.begin(), times.end(), time) - times.begin();
    if (next == 0 || next == times.size()) {
        std::copy_n(&d_smoothed[(next ? next - 1 : 0) * width], width, gains);
        return;
    }
    const auto share =
        static_cast<float>((time - times[next - 1]) / (times[next] - times[next - 1]));
    blend(&d_smoothed[(next - 1) * width], 1 - share, &d_smoothed[next * width], share, width,
          gains);
}

} // namespace gr::ostbc
