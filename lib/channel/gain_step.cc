// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/gain_step.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// A change of 1e-7 in amplitude, which a float cannot hold.
constexpr double settled_db = 1e-6;

} // namespace

gain_step::gain_step(const channel_config& config)
    : d_step_db(config.gain_step_db),
      d_hold_samples(std::round(config.gain_step_s * config.sample_rate)),
      d_decay(config.gain_settling_s > 0
                  ? std::exp(-1 / (config.gain_settling_s * config.sample_rate))
                  : 0)
{
}

void gain_step::watch(const gr_complex* const* sent, size_t antennas, uint64_t first,
                      size_t count, const delay_line& delay)
{
    for (size_t n = 0; is_on() && n < count; n++) {
        const bool is_silent =
            std::all_of(sent, sent + antennas,
                        [n](const gr_complex* samples) { return samples[n] == 0.0f; });
        if (!is_silent && d_zeros >= silence_samples)
            d_arrivals.push_back(
                static_cast<uint64_t>(std::ceil(delay.output_time(first + n))));
        d_zeros = is_silent ? d_zeros + 1 : 0;
    }
}

void gain_step::apply(const antenna_signals& received, uint64_t first)
{
    for (size_t n = 0; is_on() && n < received.count; n++) {
        if (!d_arrivals.empty() && d_arrivals.front() <= first + n) {
            d_arrivals.pop_front();
            d_last_arrival = first + n;
            d_error_db = d_step_db;
        }
        if (std::abs(d_error_db) < settled_db)
            continue;
        if (first + n - d_last_arrival >= d_hold_samples)
            d_error_db *= d_decay;
        const auto gain = static_cast<float>(db_to_amplitude(d_error_db));
        for (size_t a = 0; a < received.antennas(); a++)
            received.samples[a][n] *= gain;
    }
}

} // namespace gr::ostbc
