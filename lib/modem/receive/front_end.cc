// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/front_end.h"

#include "support/numbers.h"

namespace gr::ostbc {
namespace {

// A 12-bit converter's largest value is 0.9995.
constexpr float full_scale = 0.999f;
// Larger samples could overflow the sums of products.
constexpr float largest_power = 1e24f;
// The level is a mean over several frames and pauses: 66 ms at 1 MS/s.
constexpr uint64_t level_samples = 1 << 16;

} // namespace

front_end::front_end(int antennas, size_t history)
    : d_window(antennas, history, chunk), d_levels(antennas)
{
}

void front_end::admit(const gr_complex* const* in, size_t count, rx_counters& counters)
{
    const auto copies = d_window.append(count);
    counters.samples += count;
    counters.level_dbfs.resize(d_levels.size());
    for (size_t r = 0; r < d_levels.size(); r++) {
        power_tally tally;
        tally.add(in[r], count, full_scale, copies[r]);
        counters.silent_samples += tally.zeros;
        counters.clipped_samples += tally.clipped;
        // The tally counts what is not finite as both clipped and zero.
        if ((tally.clipped && tally.zeros) || tally.peak > largest_power)
            std::replace_if(
                copies[r], copies[r] + count,
                [](gr_complex x) { return !(std::norm(x) <= largest_power); }, 0);

        power_tally& level = d_levels[r];
        level.add(tally);
        if (level.samples >= level_samples || level.samples == counters.samples)
            counters.level_dbfs[r] = power_to_db(level.sum / level.samples);
        if (level.samples >= level_samples)
            level = {};
    }
}

} // namespace gr::ostbc
