// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/observations.h"

#include "modem/vector_math.h"

#include <limits>

namespace gr::ostbc {
namespace {

// The nine periods of a preamble and the first five pilots.
constexpr size_t first_span = 14;
// Each step about squares the error that is left.
constexpr int final_steps = 2;

//! A step of Newton's method, from the first \p most observations of each series.
double rotation_step(const std::vector<observation_series>& all, size_t most, double rotation,
                     volk::vector<gr_complex>& scratch)
{
    double slope = 0;
    double curvature = std::numeric_limits<float>::min();
    for (const observation_series& series : all) {
        const size_t count = std::min(most, series.size());
        const size_t width = series.width();
        scratch.assign(width + count, 0);
        gr_complex* sum = scratch.data();
        gr_complex* factors = sum + width;
        double weight = 0;
        double moment = 0;
        for (size_t n = 0; n < count; n++) {
            const gr_complex factor = factors[n] =
                series.weight(n) * turn(-rotation * series.times()[n]);
            const gr_complex* gains = series.gains(n);
            for (size_t k = 0; k < width; k++)
                sum[k] += factor * gains[k];
            weight += series.weight(n);
            moment += series.weight(n) * series.times()[n];
        }
        for (size_t n = 0; n < count; n++) {
            const gr_complex* gains = series.gains(n);
            gr_complex match = 0;
            for (size_t k = 0; k < width; k++)
                match += gains[k] * std::conj(sum[k]);
            const std::complex<double> turned = match * factors[n];
            const double from_centre = series.times()[n] - moment / weight;
            slope += turned.imag() * from_centre;
            curvature += std::sqrt(std::norm(turned)) * from_centre * from_centre;
        }
    }
    const double step = slope / curvature / (2 * pi);
    return std::isfinite(step) ? step : 0;
}

} // namespace

double steady_rotation(const std::vector<observation_series>& all,
                       volk::vector<gr_complex>& scratch)
{
    // Over ever longer spans, so that each starts well within half a turn of its answer.
    double rotation = 0;
    for (size_t span = first_span; span < all[0].size(); span *= 2)
        rotation += rotation_step(all, span, rotation, scratch);
    for (int step = 0; step < final_steps; step++)
        rotation += rotation_step(all, SIZE_MAX, rotation, scratch);
    return rotation;
}

} // namespace gr::ostbc
