// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/burst_reports.h"

#include <optional>

namespace gr::ostbc {

//! Chooses times for bursts that a USRP can keep. It has no clock, thread or lock of its own.
class burst_schedule
{
public:
    struct request {
        uint64_t samples;
        std::optional<long double> time_s = std::nullopt; //!< the burst's own
        //! On every antenna. As many as guard_samples() can be of use.
        uint64_t leading_zeros = 0;
    };

    struct slot {
        long double start_s = 0;
        uint64_t skipped = 0;     //!< leading zeros that give way to the guard
        bool is_hopeless = false; //!< sending it would only make later bursts late too
    };

    burst_schedule(int channels, double sample_rate, double lead_s, double gap_s);

    //! The least distance between two bursts.
    uint64_t guard_samples() const { return d_guard_samples; }
    //! Of the last burst booked.
    long double end_s() const { return d_end_s; }

    slot propose(const request& burst, long double now_s);
    void book(const request& burst, const slot& place);

    //! The flowgraph starts, for the first time or again.
    void restart();
    //! The radio's clock has been set back, so the times so far mean nothing.
    void forget_times();

    burst_reports& reports() { return d_reports; }
    const burst_reports& reports() const { return d_reports; }
    //! All but `samples`.
    burst_counters counters() const;

private:
    slot keep_own_time(const request& burst, long double time_s) const;
    long double next_free_time(long double now_s);

    const long double d_sample_rate;
    const double d_lead_s;
    const uint64_t d_guard_samples;
    const long double d_guard_s;
    const long double d_gap_s;
    burst_reports d_reports;
    long double d_end_s = -INFINITY;
    long double d_own_end_s = -INFINITY; //!< had the last burst not been put off
    std::optional<long double> d_first_start_s;
    uint64_t d_bursts = 0;
    uint64_t d_withheld = 0;
};

} // namespace gr::ostbc
