// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_reports.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// More than are sent in the lead and the sink's delay in reporting, at any likely rate.
constexpr size_t bursts_remembered = 1 << 14;

//! NaN if the device gave no time.
long double seconds_of(const pmt::pmt_t& time)
{
    if (!pmt::is_pair(time) || !pmt::is_integer(pmt::car(time)) ||
        !pmt::is_real(pmt::cdr(time)))
        return NAN;
    return static_cast<long double>(pmt::to_long(pmt::car(time))) +
           pmt::to_double(pmt::cdr(time));
}

} // namespace

void burst_reports::expect(long double end_s, double duration_s)
{
    if (d_recent.size() == bursts_remembered)
        d_recent.pop_front();
    d_recent.push_back({end_s, duration_s});
}

void burst_reports::add(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
        return;
    const auto field = [&](const pmt::pmt_t& key) {
        return pmt::dict_ref(pmt::cdr(message), key, pmt::PMT_NIL);
    };
    const pmt::pmt_t index = field(d_channel_key);
    if (!pmt::is_uint64(index) || pmt::to_uint64(index) >= d_channels.size())
        return;
    for (pmt::pmt_t codes = field(d_code_key); pmt::is_pair(codes); codes = pmt::cdr(codes))
        if (pmt::is_symbol(pmt::car(codes)))
            add(d_channels[pmt::to_uint64(index)], pmt::symbol_to_string(pmt::car(codes)),
                seconds_of(field(d_time_key)));
}

void burst_reports::add(channel& c, const std::string& code, long double time_s) const
{
    if (code == "burst_ack") {
        // A radio that catches up within a burst sends its rest, and acknowledges that too.
        const bool is_partial =
            std::exchange(c.is_behind, false) &&
            time_s - duration_of_burst_ending_near(time_s) < c.last_trouble_s - d_half_sample_s;
        c.seen.acknowledged += !is_partial;
    } else if (code == "time_error") {
        // Each packet until then is reported late, also after an underflow.
        c.seen.late += !std::exchange(c.is_behind, true);
        c.last_trouble_s = time_s;
    } else if (code == "underflow" || code == "underflow_in_packet") {
        c.seen.underflows++;
        c.is_behind = true;
        c.last_trouble_s = time_s;
    } else {
        c.seen.sequence_errors++;
    }
}

double burst_reports::duration_of_burst_ending_near(long double time_s) const
{
    const auto nearest =
        std::min_element(d_recent.begin(), d_recent.end(), [&](const burst& a, const burst& b) {
            return std::abs(a.end_s - time_s) < std::abs(b.end_s - time_s);
        });
    return nearest == d_recent.end() ? 0 : nearest->duration_s;
}

burst_counters burst_reports::totals() const
{
    burst_counters all = d_channels[0].seen;
    for (const channel& c : d_channels) {
        all.acknowledged = std::min(all.acknowledged, c.seen.acknowledged);
        all.underflows = std::max(all.underflows, c.seen.underflows);
        all.late = std::max(all.late, c.seen.late);
        all.sequence_errors = std::max(all.sequence_errors, c.seen.sequence_errors);
    }
    return all;
}

} // namespace gr::ostbc
