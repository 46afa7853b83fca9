// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/delay_profile.h"

#include "support/numbers.h"
#include "support/require.h"

namespace gr::ostbc {
namespace {

struct listed_path {
    double delay_ns;
    double power_db;
};

// 3GPP TS 36.101, annex B.2.1.
std::vector<listed_path> standard_paths(const std::string& name)
{
    if (name == "EPA")
        return {{0, 0}, {30, -1}, {70, -2}, {90, -3}, {110, -8}, {190, -17.2}, {410, -20.8}};
    if (name == "EVA")
        return {{0, 0},      {30, -1.5}, {150, -1.4}, {310, -3.6},  {370, -0.6},
                {710, -9.1}, {1090, -7}, {1730, -12}, {2510, -16.9}};
    return {{0, -1},  {50, -1},   {120, -1},  {200, 0},  {230, 0},
            {500, 0}, {1600, -3}, {2300, -5}, {5000, -7}};
}

std::vector<echo> with_unit_power(std::vector<echo> echoes)
{
    float power = 0;
    for (const echo& e : echoes)
        power += std::norm(e.amplitude);
    for (echo& e : echoes)
        e.amplitude /= std::sqrt(power);
    return echoes;
}

std::vector<echo> exponential(const channel_config& config)
{
    // Cut off where the power has fallen by 30 dB.
    constexpr double time_constants = 6.9;
    const double spread = config.delay_spread_s * config.sample_rate;
    require(spread > 0 && spread * time_constants <= longest_echo_samples,
            "delay_spread_s must be above 0 and at most {:.3g} at this sample rate, not {}",
            longest_echo_samples / time_constants / config.sample_rate, config.delay_spread_s);
    std::vector<echo> echoes;
    for (int delay = 0; delay <= spread * time_constants; delay++)
        echoes.push_back(
            {1.0 * delay, static_cast<float>(std::exp(-delay / spread / 2)), false});
    return with_unit_power(echoes);
}

std::vector<echo> from_taps(const std::vector<gr_complex>& taps)
{
    require_range("the number of taps", taps.size(), 1, longest_echo_samples);
    std::vector<echo> echoes;
    for (size_t delay = 0; delay < taps.size(); delay++) {
        require(std::isfinite(std::norm(taps[delay])), "tap {} is not finite", delay);
        if (taps[delay] != 0.0f)
            echoes.push_back({1.0 * delay, taps[delay], true});
    }
    require(!echoes.empty(), "the taps are all zero");
    return echoes;
}

} // namespace

std::vector<echo> delay_profile(const channel_config& config)
{
    const std::vector<std::string> names = {"flat", "exponential", "EPA", "EVA", "ETU"};
    const std::string& name =
        names[require_choice("multipath profile", config.multipath, names)];
    if (!config.taps.empty()) {
        require(name == "flat", "give either taps or the multipath profile {}, not both", name);
        return from_taps(config.taps);
    }
    if (name == "flat")
        return {{0, 1, true}};
    if (name == "exponential")
        return exponential(config);

    std::vector<echo> echoes;
    for (const listed_path& path : standard_paths(name))
        echoes.push_back({path.delay_ns * config.sample_rate / 1e9,
                          static_cast<float>(db_to_amplitude(path.power_db)), false});
    require(echoes.back().delay_samples <= longest_echo_samples,
            "at this sample rate {} is longer than {} samples", name, longest_echo_samples);
    return with_unit_power(echoes);
}

} // namespace gr::ostbc
