// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_reports.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// More than are sent in the lead and the sink's delay in reporting, at any likely rate.
constexpr size_t bursts_remembered = 1 << 14;
// An FPGA stamps its acknowledgement within a few ticks of the burst's last sample. This is
// ample, and still tells it from the one that answers the end-of-burst which a stopping sink
// sends.
constexpr double ack_tolerance_samples = 16;
constexpr double ack_tolerance_s = 20e-6;
// An RFNoC radio throws data away as fast as it would send it, and needs a few ticks more for
// each packet.
constexpr double discard_slowness = 1.01;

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

burst_reports::burst_reports(int channels, double sample_rate, double guard_s)
    : d_channel_count(channels), d_guard_s(guard_s),
      d_ack_tolerance_s(ack_tolerance_samples / sample_rate + ack_tolerance_s)
{
}

void burst_reports::expect(long double start_s, long double end_s)
{
    if (d_bursts.size() == bursts_remembered) {
        lose(d_bursts.front(), nullptr);
        d_bursts.pop_front();
        d_first++;
    }
    d_bursts.push_back({start_s, end_s});
    d_open++;
}

void burst_reports::add(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
        return;
    const auto field = [&](const pmt::pmt_t& key) {
        return pmt::dict_ref(pmt::cdr(message), key, pmt::PMT_NIL);
    };
    const pmt::pmt_t index = field(d_channel_key);
    if (!pmt::is_uint64(index) ||
        (d_channels.size() == d_channel_count && !d_channels.count(pmt::to_uint64(index))))
        return;
    channel& c = d_channels[pmt::to_uint64(index)];
    for (pmt::pmt_t codes = field(d_code_key); pmt::is_pair(codes); codes = pmt::cdr(codes))
        if (pmt::is_symbol(pmt::car(codes)))
            add(c, pmt::symbol_to_string(pmt::car(codes)), seconds_of(field(d_time_key)));
}

void burst_reports::add(channel& c, const std::string& code, long double time_s)
{
    c.next = std::max(c.next, d_first);
    c.backlog = std::max(c.backlog, d_first);
    if (std::isnan(time_s) && c.next < expected())
        time_s = at(c.next).end_s;
    if (code == "burst_ack") {
        acknowledge(c, time_s);
    } else if (code == "time_error") {
        lose_until(c, time_s, &burst_counters::late);
        estimate_backlog(c, time_s);
    } else if (code == "underflow" || code == "underflow_in_packet") {
        lose_until(c, time_s, &burst_counters::underflows);
    } else {
        d_totals.sequence_errors = std::max(d_totals.sequence_errors, ++c.sequence_errors);
        lose_until(c, time_s, nullptr);
    }
}

// A radio that catches up within a burst sends its rest, and acknowledges that too. By then the
// burst is behind c.next.
void burst_reports::acknowledge(channel& c, long double time_s)
{
    for (; c.next < expected() && at(c.next).start_s <= time_s; c.next++) {
        burst& b = at(c.next);
        if (std::abs(time_s - b.end_s) > d_ack_tolerance_s) {
            lose(b, time_s < b.end_s ? &burst_counters::interrupted : &burst_counters::late);
        } else if (b.is_open && ++b.acknowledgements == d_channel_count) {
            b.is_open = false;
            d_open--;
            d_totals.acknowledged++;
        }
    }
    c.backlog = c.next;
    c.behind_until_s = -INFINITY;
}

void burst_reports::lose_until(channel& c, long double time_s, cause of_the_last)
{
    d_last_trouble_s = std::fmax(d_last_trouble_s, time_s);
    // A packet is late a few ticks before its time already.
    for (; c.next < expected() && at(c.next).start_s <= time_s + d_guard_s / 2; c.next++)
        lose(at(c.next),
             time_s <= at(c.next).end_s + d_guard_s / 2 ? of_the_last : &burst_counters::late);
}

void burst_reports::lose(burst& b, cause why)
{
    if (!std::exchange(b.is_open, false))
        return;
    d_open--;
    if (b.saw_restart)
        d_totals.interrupted++;
    else if (why)
        d_totals.*why += 1;
}

// All that the channel has been given since its last acknowledgement may still lie before it.
// It works that off burst by burst, until it comes to one whose time has not yet passed.
void burst_reports::estimate_backlog(channel& c, long double time_s)
{
    if (!(time_s > c.behind_until_s))
        return;
    c.behind_until_s = time_s;
    for (; c.backlog < expected() && at(c.backlog).start_s < c.behind_until_s + d_guard_s / 2;
         c.backlog++)
        c.behind_until_s += discard_slowness * (at(c.backlog).end_s - at(c.backlog).start_s);
}

long double burst_reports::behind_until_s() const
{
    long double latest_s = -INFINITY;
    for (const auto& [index, c] : d_channels)
        latest_s = std::max(latest_s, c.behind_until_s);
    return latest_s;
}

void burst_reports::note_restart()
{
    for (auto b = d_bursts.rbegin(); b != d_bursts.rend() && !b->saw_restart; ++b)
        b->saw_restart = true;
}

void burst_reports::give_up()
{
    for (burst& b : d_bursts)
        lose(b, nullptr);
    d_first = expected();
    d_bursts.clear();
    d_channels.clear();
    d_last_trouble_s = -INFINITY;
}

} // namespace gr::ostbc
