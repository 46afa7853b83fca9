// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/motion_meter.h"

#include "modem/vector_math.h"

#include <numeric>

namespace gr::ostbc {
namespace {

// A change counts once it is this many times what the noise alone would make.
constexpr double noise_margin = 3;

} // namespace

motion_meter::motion_meter(int rx_antennas, int tx_antennas)
    : d_rx_antennas(rx_antennas), d_tx_antennas(tx_antennas)
{
}

void motion_meter::restart(size_t width, float noise_power)
{
    d_width = width;
    d_noise_power = noise_power;
    d_products.assign(d_rx_antennas * d_tx_antennas, 0);
    d_estimates = 0;
    d_change = d_power = 0;
}

void motion_meter::add(double sample, const gr_complex* gains)
{
    const size_t size = d_products.size() * d_width;
    if (d_estimates++ == 0) {
        d_first_sample = sample;
    } else {
        for (size_t path = 0; path < d_products.size(); path++)
            d_products[path] +=
                d_width == 1 ? gains[path] * std::conj(d_last[path])
                             : inner(gains + path * d_width, &d_last[path * d_width], d_width);
        d_power += energy(gains, size);
        blend(gains, 1, d_last.data(), -1, size, d_last.data());
        d_change += energy(d_last.data(), size);
    }
    d_last_sample = sample;
    d_last.assign(gains, gains + size);
}

void motion_meter::read(channel_motion& motion) const
{
    motion.doppler_cycles = motion.oscillator_share = 0;
    motion.tx_cycles.assign(d_tx_antennas, 0);
    motion.rx_cycles.assign(d_rx_antennas, 0);
    if (d_estimates < 2)
        return;
    // Turning the later estimates by a sum's angle takes this much off the change.
    const auto explained = [](std::complex<double> sum) {
        return 2 * (std::abs(sum) - sum.real());
    };
    const auto all = std::accumulate(d_products.begin(), d_products.end(), 0.0 * j);
    const double noise = 2.0 * d_noise_power * d_last.size() * (d_estimates - 1);
    const double change = d_change - explained(all) - noise;
    if (!(change > noise_margin * noise && std::isnormal(change / d_power)))
        return;

    const double step = (d_last_sample - d_first_sample) / (d_estimates - 1);
    double by_end[2] = {-explained(all), -explained(all)};
    for (const bool is_tx : {false, true}) {
        auto& cycles = is_tx ? motion.tx_cycles : motion.rx_cycles;
        for (size_t antenna = 0; antenna < cycles.size(); antenna++) {
            std::complex<double> sum = 0;
            for (size_t path = 0; path < d_products.size(); path++)
                if ((is_tx ? path % d_tx_antennas : path / d_tx_antennas) == antenna)
                    sum += d_products[path];
            cycles[antenna] = std::arg(sum * std::conj(all)) / (2 * pi * step);
            by_end[is_tx] += explained(sum);
        }
    }
    // The change is 2 (1 - J0(2 pi doppler step)) of the power, nearly 2 (pi doppler step)^2.
    motion.doppler_cycles = std::sqrt(change / d_power / 2) / (pi * step);
    motion.oscillator_share = std::min(1.0, std::max(by_end[0], by_end[1]) / change);
}

} // namespace gr::ostbc
