// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/faults.h"
#include "channel/random_signal.h"
#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

//! A source that is always on, and reaches each antenna with equal power and its own phase.
//! source() gives its next sample, at unit power.
template <typename Source>
fault from_one_direction(const channel_config& config, size_t antennas, const char* setting,
                         double level_db, Source source)
{
    const auto size = static_cast<float>(db_to_amplitude(level_db));
    const auto direction = random_phases(config, setting, antennas);
    return {setting, [size, direction, source](const antenna_signals& x) mutable {
                for (size_t n = 0; n < x.count; n++) {
                    const gr_complex value = size * source();
                    for (size_t a = 0; a < x.antennas(); a++)
                        x.samples[a][n] += x.level[a] * direction[a] * value;
                }
            }};
}

//! White noise that comes and goes at random times, each time from a new direction.
class noise_bursts
{
public:
    //! \p length and the mean \p period are in samples.
    noise_bursts(double level_db, double length, double period, size_t antennas,
                 const random_source& random)
        : d_size(static_cast<float>(db_to_amplitude(level_db))), d_length(std::llround(length)),
          d_mean_gap(period - length), d_random(random), d_direction(antennas)
    {
        plan_next();
    }

    void operator()(const antenna_signals& x)
    {
        for (size_t n = 0; n < x.count;) {
            const size_t quiet = std::min<uint64_t>(d_gap_left, x.count - n);
            d_gap_left -= quiet;
            for (n += quiet; n < x.count && d_burst_left > 0; n++, d_burst_left--) {
                const gr_complex value = d_size * d_random.complex_normal();
                for (size_t a = 0; a < x.antennas(); a++)
                    x.samples[a][n] += x.level[a] * d_direction[a] * value;
            }
            if (d_burst_left == 0)
                plan_next();
        }
    }

private:
    //! A burst is equally likely to start at every quiet sample, so the gaps are geometric.
    void plan_next()
    {
        constexpr double never = 1e18;
        const double gap = -std::log1p(-d_random.uniform()) / std::log1p(1 / d_mean_gap);
        d_gap_left = static_cast<uint64_t>(std::fmin(gap, never));
        d_burst_left = d_length;
        draw_phases(d_random, d_direction);
    }

    float d_size;
    uint64_t d_length;
    double d_mean_gap;
    random_source d_random;
    std::vector<gr_complex> d_direction;
    uint64_t d_gap_left = 0;
    uint64_t d_burst_left = 0;
};

//! In cycles per sample.
double bandwidth_of(const channel_config& config, const char* setting, double bandwidth_hz)
{
    require_range(setting, bandwidth_hz, 0, config.sample_rate);
    return bandwidth_hz > 0 ? bandwidth_hz / config.sample_rate : 1 / config.samples_per_symbol;
}

fault tone(const channel_config& config, size_t antennas)
{
    require_range("tone_hz", config.tone_hz, -config.sample_rate / 2, config.sample_rate / 2);
    return from_one_direction(config, antennas, "tone_db", config.tone_db,
                              rotating_phasor(config.tone_hz / config.sample_rate));
}

fault interferer(const channel_config& config, size_t antennas)
{
    const double bandwidth =
        bandwidth_of(config, "interferer_bandwidth_hz", config.interferer_bandwidth_hz);
    require_range("interferer_hz", config.interferer_hz, -config.sample_rate / 2,
                  config.sample_rate / 2);
    const auto kind = same_name(config.interferer_kind, "qpsk") ? random_signal::kind::qpsk
                                                                : random_signal::kind::noise;
    return from_one_direction(config, antennas, "interferer_db", config.interferer_db,
                              random_signal(kind, bandwidth,
                                            config.interferer_hz / config.sample_rate,
                                            fault_random(config, "interferer symbols")));
}

fault neighbour(const channel_config& config, size_t antennas)
{
    const double bandwidth =
        bandwidth_of(config, "neighbour_bandwidth_hz", config.neighbour_bandwidth_hz);
    require(config.neighbour_hz != 0,
            "neighbour_db needs neighbour_hz, the neighbour's offset from our carrier");
    const double highest_hz = decimated_noise::highest_frequency * config.sample_rate;
    require_range("neighbour_hz", config.neighbour_hz, -highest_hz, highest_hz);
    return from_one_direction(config, antennas, "neighbour_db", config.neighbour_db,
                              decimated_noise(bandwidth,
                                              config.neighbour_hz / config.sample_rate,
                                              fault_random(config, "neighbour symbols")));
}

fault impulses(const channel_config& config, size_t antennas)
{
    require_range("impulse_rate_hz", config.impulse_rate_hz, 0, config.sample_rate);
    const double period = config.sample_rate / std::abs(config.impulse_rate_hz);
    return {"impulse_db", noise_bursts(config.impulse_db, 1, period, antennas,
                                       fault_random(config, "impulse_db"))};
}

fault bursts(const channel_config& config, size_t antennas)
{
    const double length = std::round(config.noise_burst_s * config.sample_rate);
    require(length >= 1, "noise_burst_s must be at least one sample, {:g} s, not {:g}",
            1 / config.sample_rate, config.noise_burst_s);
    const double period = config.sample_rate / std::abs(config.noise_burst_rate_hz);
    require(period >= length,
            "noise bursts of {:g} s do not fit {:g} times in a second; lower noise_burst_s or "
            "noise_burst_rate_hz",
            config.noise_burst_s, config.noise_burst_rate_hz);
    return {"noise_burst_db", noise_bursts(config.noise_burst_db, length, period, antennas,
                                           fault_random(config, "noise_burst_db"))};
}

} // namespace

fault_list interference(const channel_config& config, size_t antennas)
{
    fault_list faults;
    for (const auto& [level_db, make] :
         {std::pair(config.tone_db, &tone), std::pair(config.interferer_db, &interferer),
          std::pair(config.neighbour_db, &neighbour), std::pair(config.impulse_db, &impulses),
          std::pair(config.noise_burst_db, &bursts)})
        if (std::isfinite(level_db))
            faults.push_back(make(config, antennas));
    return faults;
}

} // namespace gr::ostbc
