// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"
#include "channel/channel_settings.h"

#include <gtest/gtest.h>

namespace gr::ostbc {
namespace {

std::string unmodelled(const channel_config& config)
{
    channel_model model(2, 2, config);
    model.begin_burst(100);
    return model.truth().unmodelled;
}

TEST(channel_truth, describes_paths_offsets_gains_and_noise)
{
    channel_config config;
    config.fading = "doppler";
    config.doppler_hz = 50;
    config.multipath = "EVA";
    config.snr_db = 10;
    config.cfo_hz = 1e3;
    config.clock_offset_ppm = 20;
    config.delay_samples = 2.5;
    config.dc = 0.1f;
    config.tx_gain_db = {0, -3};
    config.tx_cfo_hz = {0, 0};
    EXPECT_EQ(unmodelled(config), "");
}

TEST(channel_truth, names_the_amplifier_and_the_common_phase_noise)
{
    channel_config amplified;
    amplified.amplifier_saturation = 1;
    EXPECT_EQ(unmodelled(amplified), "amplifier_saturation");
    channel_config noisy;
    noisy.phase_noise_hz = 1;
    EXPECT_EQ(unmodelled(noisy), "phase_noise_hz");
}

// Goes by the table, so that a new fault is covered as soon as it is declared.
TEST(channel_truth, names_every_fault)
{
    int tried = 0;
    for (const auto& entry : channel_settings()) {
        if (!is_fault(entry) || !entry.needs.empty() || entry.name == "jitter_bandwidth_hz")
            continue;
        channel_config config;
        config.neighbour_hz = 6e5;
        const double value = entry.range && entry.range->second <= 0 ? -1 : 1;
        if (const auto* number = std::get_if<double channel_config::*>(&entry.field))
            config.** number = value;
        else
            config.*std::get<std::vector<double> channel_config::*>(entry.field) = {0, value};
        EXPECT_EQ(unmodelled(config), entry.name);
        tried++;
    }
    EXPECT_GE(tried, 16);
}

} // namespace
} // namespace gr::ostbc
