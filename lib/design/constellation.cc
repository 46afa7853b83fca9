// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/constellation.h>
#include <gnuradio/ostbc/limits.h>

#include "support/numbers.h"
#include "support/require.h"

namespace gr::ostbc {
namespace {

using exact_points = std::vector<std::complex<double>>;

// The level whose first bit is its sign and whose later bits each halve the interval,
// 1 meaning the half nearer to the fold. The demapper undoes it fold by fold.
double gray_level(unsigned label, int bits)
{
    double level = 0;
    for (int bit = 0; bit < bits; bit++) {
        const double magnitude = (1 << bit) - level;
        level = (label >> bit & 1) ? magnitude : -magnitude;
    }
    return level;
}

exact_points square_qam(int axis_bits)
{
    exact_points points;
    for (unsigned label = 0; label < 1u << 2 * axis_bits; label++)
        points.emplace_back(gray_level(label, axis_bits),
                            gray_level(label >> axis_bits, axis_bits));
    return points;
}

exact_points psk8()
{
    exact_points points(8);
    for (unsigned step = 0; step < 8; step++)
        points[step ^ step >> 1] = phasor((step + 0.5) / 8);
    return points;
}

std::vector<gr_complex> with_unit_power(const exact_points& points)
{
    double power = 0;
    for (const auto& point : points)
        power += std::norm(point) / points.size();
    require(power > 0 && std::isfinite(power),
            "a constellation's points must be finite and not all zero");
    std::vector<gr_complex> scaled;
    scaled.reserve(points.size());
    for (const auto& point : points)
        scaled.emplace_back(point / std::sqrt(power));
    return scaled;
}

} // namespace

std::vector<std::string> constellations()
{
    return {"bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam"};
}

constellation::constellation(const std::string& name)
{
    const exact_points named[] = {{-1.0, 1.0},   square_qam(1), psk8(),
                                  square_qam(2), square_qam(3), square_qam(4)};
    const size_t index = require_choice("constellation", name, constellations());
    d_name = constellations()[index];
    d_points = with_unit_power(named[index]);
}

constellation::constellation(const std::vector<gr_complex>& points) : d_name("custom")
{
    const size_t count = points.size();
    require(count >= 2 && count <= limits::constellation_points && (count & (count - 1)) == 0,
            "a constellation needs 2, 4, 8, ... {} points, not {}",
            limits::constellation_points, count);
    d_points = with_unit_power({points.begin(), points.end()});
}

int constellation::bits_per_symbol() const
{
    return static_cast<int>(std::lround(std::log2(d_points.size())));
}

} // namespace gr::ostbc
