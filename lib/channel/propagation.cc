// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/propagation.h"

#include "channel/delay_line.h"
#include "support/numbers.h"
#include "support/per_antenna.h"
#include "support/random.h"
#include "support/require.h"

#include <gnuradio/ostbc/limits.h>

#include <algorithm>

namespace gr::ostbc {
namespace {

// Enough for Rayleigh statistics down to fades of 30 dB.
constexpr size_t rays_per_path = 32;
// The fastest ray turns this far between updates, which leaves the steps 50 dB down.
constexpr double cycles_per_hold = 2e-3;
constexpr size_t most_paths = 1 << 18;

enum stream_key : uint64_t { block_key = 1, ray_key, phase_key };

} // namespace

propagation::propagation(int tx_antennas, int rx_antennas, const channel_config& config)
    : d_tx_antennas(tx_antennas), d_rx_antennas(rx_antennas),
      d_kind(static_cast<kind>(
          require_choice("fading", config.fading, {"fixed", "rayleigh", "rician", "doppler"}))),
      d_seed(config.seed), d_k_factor(config.k_factor)
{
    require_range("tx_antennas", tx_antennas, 1, limits::antennas);
    require_range("rx_antennas", rx_antennas, 1, limits::antennas);
    require_range("sample_rate", config.sample_rate, 1e-3, 1e12);
    require_range("k_factor", config.k_factor, 0, 1e12);
    require_range("doppler_hz", config.doppler_hz, 0, config.sample_rate / 2);
    require(config.doppler_hz == 0 || d_kind == kind::doppler,
            "doppler_hz needs the fading 'doppler', not '{}'", config.fading);
    require(config.h.empty() || d_kind == kind::fixed || d_kind == kind::rician,
            "h needs the fading 'fixed' or 'rician', not '{}'", config.fading);
    d_h = config.h.empty() ? matrix(rx_antennas, tx_antennas, 1) : config.h;
    require(d_h.rows() == rx_antennas && d_h.cols() == tx_antennas,
            "h must be {}x{} (receive by transmit antennas), not {}x{}", rx_antennas,
            tx_antennas, d_h.rows(), d_h.cols());
    d_rx_gain = per_antenna_gains("rx_gain_db", config.rx_gain_db, rx_antennas);
    d_echoes = delay_profile(config);
    require(d_h.size() * d_echoes.size() <= most_paths,
            "{} antenna pairs with {} echoes each are more than {} paths", d_h.size(),
            d_echoes.size(), most_paths);

    double h_power = 0;
    for (size_t i = 0; i < d_h.size(); i++)
        h_power += std::norm(d_h.data()[i]) / d_h.size();
    require(std::isfinite(h_power), "h has an entry that is not finite");
    for (const echo& e : d_echoes) {
        const bool in_sight = d_kind == kind::rician && &e == &d_echoes.front();
        const double scatter = d_kind == kind::fixed ? 0 : in_sight ? 1 / (1 + d_k_factor) : 1;
        d_mean_power_gain += std::norm(e.amplitude) * (scatter + (1 - scatter) * h_power);
    }

    make_shapes(per_antenna("tx_delay_samples", config.tx_delay_samples, tx_antennas));
    if (d_kind == kind::doppler)
        make_rays(config.doppler_hz / config.sample_rate);
}

void propagation::make_shapes(const std::vector<double>& tx_delay_samples)
{
    double longest = 0;
    for (const double skew : tx_delay_samples) {
        require_range("tx_delay_samples", skew, 0, longest_echo_samples);
        for (const echo& e : d_echoes) {
            const double delay = skew + e.delay_samples;
            longest = std::max(longest, delay);
            if (delay != std::floor(delay))
                d_precursors = interpolator_reach;
        }
    }
    d_length = static_cast<size_t>(longest) + 1 + 2 * d_precursors;
    for (const double skew : tx_delay_samples)
        for (const echo& e : d_echoes) {
            // Where the echo lies among the taps, which run backwards in time.
            const double place = d_length - 1 - d_precursors - skew - e.delay_samples;
            const auto whole = static_cast<size_t>(place);
            if (place == whole) {
                d_shapes.push_back({whole, {1}});
                continue;
            }
            const float* taps = interpolator_taps(place - whole);
            d_shapes.push_back(
                {whole + 1 - interpolator_reach, {taps, taps + 2 * interpolator_reach}});
        }
}

void propagation::make_rays(double doppler_cycles)
{
    d_hold_samples =
        static_cast<uint64_t>(std::clamp(cycles_per_hold / doppler_cycles, 1.0, 1e18));
    random_source random{d_seed, ray_key};
    // One ray from each sector of the half circle, so that every path has Clarke's spectrum.
    for (size_t path = 0; path < d_h.size() * d_echoes.size(); path++)
        for (size_t sector = 0; sector < rays_per_path; sector++) {
            const double angle = pi * (sector + random.uniform()) / rays_per_path;
            d_rays.push_back({doppler_cycles * std::cos(angle), random.uniform()});
        }
}

gr_complex propagation::doppler_gain(size_t path, uint64_t sample) const
{
    const double middle = sample - sample % d_hold_samples + (d_hold_samples - 1) / 2.0;
    gr_complex sum = 0;
    for (size_t i = 0; i < rays_per_path; i++) {
        const ray& r = d_rays[path * rays_per_path + i];
        const double cycles = r.phase_cycles + r.cycles_per_sample * middle;
        sum += std::polar(1.0f,
                          static_cast<float>(2 * pi * (cycles - static_cast<int64_t>(cycles))));
    }
    return sum / std::sqrt(static_cast<float>(rays_per_path));
}

void propagation::response(moment when, gr_complex* taps) const
{
    random_source random{d_seed, fades_by_block() ? block_key : phase_key,
                         fades_by_block() ? when.draw : 0};
    std::fill_n(taps, d_h.size() * d_length, 0);
    for (size_t pair = 0; pair < d_h.size(); pair++, taps += d_length)
        for (size_t e = 0; e < d_echoes.size(); e++) {
            gr_complex gain(d_h.data()[pair]);
            if (d_kind == kind::doppler)
                gain = doppler_gain(pair * d_echoes.size() + e, when.sample);
            else if (d_kind == kind::rician && e == 0)
                gain = (gain * std::sqrt(static_cast<float>(d_k_factor)) +
                        random.complex_normal()) /
                       std::sqrt(static_cast<float>(d_k_factor + 1));
            else if (d_kind != kind::fixed)
                gain = random.complex_normal();
            else if (!d_echoes[e].has_phase)
                gain *= gr_complex(phasor(random.uniform()));

            gain *= d_echoes[e].amplitude * d_rx_gain[pair / d_tx_antennas];
            const shape& s = d_shapes[pair % d_tx_antennas * d_echoes.size() + e];
            for (size_t k = 0; k < s.taps.size(); k++)
                taps[s.first + k] += gain * s.taps[k];
        }
}

} // namespace gr::ostbc
