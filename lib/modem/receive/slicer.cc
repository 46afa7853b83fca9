// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/slicer.h"

#include "modem/vector_math.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

void nearest_on_circle(const gr_complex* x, size_t count, const std::vector<gr_complex>& points,
                       gr_complex* out)
{
    for (size_t n = 0; n < count; n++) {
        size_t best = 0;
        float most = 0;
        for (size_t k = 0; k < points.size(); k++) {
            const float match = std::real(x[n] * std::conj(points[k]));
            best = match > most ? k : best;
            most = std::max(most, match);
        }
        out[n] = points[best];
    }
}

void nearest_on_grid(const float* x, size_t count, int levels, float* out)
{
    // Levels +-1, +-3, ... on both axes have mean power 2 (levels^2 - 1) / 3.
    const float spacing = std::sqrt(6.0f / (levels * levels - 1));
    const float scale = 1 / spacing;
    const float middle = levels / 2.0f;
    const float highest = levels - 1;
    for (size_t n = 0; n < count; n++) {
        const float level = std::min(highest, std::max(0.0f, x[n] * scale + middle));
        out[n] = (static_cast<float>(static_cast<int>(level)) + (0.5f - middle)) * spacing;
    }
}

} // namespace

void nearest_points(const gr_complex* x, size_t count, modulation points, gr_complex* out)
{
    const int bits = points_of(points).bits_per_symbol();
    if (bits % 2)
        return nearest_on_circle(x, count, points_of(points).points(), out);
    nearest_on_grid(reinterpret_cast<const float*>(x), 2 * count, 1 << bits / 2,
                    reinterpret_cast<float*>(out));
}

double error_magnitude(const gr_complex* x, size_t count, modulation points)
{
    std::array<gr_complex, 256> errors;
    double sum = 0;
    for (size_t first = 0; first < count; first += errors.size()) {
        const size_t part = std::min(errors.size(), count - first);
        nearest_points(x + first, part, points, errors.data());
        blend(x + first, 1, errors.data(), -1, part, errors.data());
        sum += energy(errors.data(), part);
    }
    return std::sqrt(sum / count);
}

} // namespace gr::ostbc
