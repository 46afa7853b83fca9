// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_schedule.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// After a burst, an FPGA needs 1 tick (B200) to 3 ticks (RFNoC) before it can keep another
// time, and a tick can be a whole sample. An X4x0 needs 6 cycles of up to 8 samples, which is
// 0.2 us. Both figures here leave a margin for the up-converter.
constexpr double least_guard_samples = 8;
constexpr double least_guard_s = 5e-6;
// A USRP source in the same flowgraph starts to listen after 0.1 s.
constexpr double first_burst_delay_s = 0.15;
// A radio that is still throwing data away reports at least once a packet, of up to 2040
// samples. It has finished once it has been quiet for two packets and the report's way to us.
constexpr double quiet_samples = 4096;
constexpr double quiet_s = 0.02;

} // namespace

burst_schedule::burst_schedule(int channels, double sample_rate, double lead_s, double gap_s)
    : d_sample_rate(sample_rate), d_lead_s(lead_s),
      d_guard_samples(std::llround(std::max(least_guard_samples, least_guard_s * sample_rate))),
      d_guard_s(d_guard_samples / d_sample_rate),
      d_gap_s(std::max<long double>(gap_s, d_guard_s)),
      d_reports(channels, sample_rate, static_cast<double>(d_guard_s))
{
}

burst_schedule::slot burst_schedule::propose(const request& burst, long double now_s)
{
    if (burst.time_s)
        return keep_own_time(burst, *burst.time_s);
    return {std::ceil(next_free_time(now_s) * d_sample_rate - 0.25L) / d_sample_rate};
}

burst_schedule::slot burst_schedule::keep_own_time(const request& burst,
                                                   long double time_s) const
{
    // Times that were added up in doubles can be a little off the sample grid.
    const long double rounding_s = 0.5L / d_sample_rate;
    if (time_s < d_own_end_s - rounding_s || time_s < d_reports.behind_until_s())
        return {time_s, 0, true};
    const long double lacking =
        std::ceil((d_end_s + d_guard_s - time_s) * d_sample_rate - 0.25L);
    if (lacking <= 0)
        return {time_s};
    // The signal keeps its time as far as there are zeros to leave out, and is put off by the
    // rest.
    return {time_s + lacking / d_sample_rate,
            std::min({static_cast<uint64_t>(lacking), burst.leading_zeros, burst.samples - 1})};
}

long double burst_schedule::next_free_time(long double now_s)
{
    if (!d_first_start_s)
        d_first_start_s = now_s + first_burst_delay_s;
    const long double recovered_s =
        d_reports.last_trouble_s() + quiet_s + quiet_samples / d_sample_rate + d_lead_s;
    const long double free_s = std::max({*d_first_start_s, d_end_s + d_gap_s, recovered_s,
                                         d_reports.behind_until_s() + d_guard_s});
    // Half the lead is the least that is still trusted; after that, start afresh.
    return free_s >= now_s + d_lead_s / 2 ? free_s : now_s + d_lead_s;
}

void burst_schedule::book(const request& burst, const slot& place)
{
    d_bursts++;
    if (place.is_hopeless) {
        d_withheld++;
        return;
    }
    d_end_s = place.start_s + (burst.samples - place.skipped) / d_sample_rate;
    d_own_end_s = burst.time_s ? *burst.time_s + burst.samples / d_sample_rate : d_end_s;
    d_reports.expect(place.start_s, d_end_s);
}

void burst_schedule::restart()
{
    d_first_start_s.reset();
    d_reports.note_restart();
}

void burst_schedule::forget_times()
{
    d_first_start_s.reset();
    d_end_s = d_own_end_s = -INFINITY;
    d_reports.note_restart();
    d_reports.give_up();
}

burst_counters burst_schedule::counters() const
{
    burst_counters all = d_reports.totals();
    all.bursts = d_bursts;
    all.late += d_withheld;
    return all;
}

} // namespace gr::ostbc
