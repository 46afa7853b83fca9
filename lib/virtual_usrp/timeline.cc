// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/timeline.h"

#include "support/random.h"

#include <algorithm>

namespace gr::ostbc::virtual_usrp {
namespace {

// An injected fault strikes this far into its burst, past any usual padding.
constexpr int64_t fault_offset = 500;
constexpr size_t most_unread_events = 1 << 16;
constexpr uint64_t boot_key = 32;

} // namespace

timeline::timeline(const settings& config)
    : d_config(config),
      d_decimation(std::max<int64_t>(1, std::llround(config.master_clock_rate / 1e6))),
      d_ports(config.tx_per_board() * config.mboards)
{
    const auto second = static_cast<int64_t>(config.master_clock_rate);
    random_source random{config.channel.seed, boot_key};
    for (int board = 0; board < config.mboards; board++) {
        const double boot_s = board == 0 ? 0 : 0.02 + 0.05 * random.uniform();
        d_clocks.emplace_back(second, std::llround(boot_s * second),
                              !config.no_pps.count(board));
    }
}

int64_t timeline::sample_at(int board, int64_t time) const
{
    return (d_clocks[board].world_at(time) + d_decimation / 2) / d_decimation;
}

void timeline::advance(int64_t ticks)
{
    int64_t target = d_now + ticks;
    if (!d_config.real_time) {
        int64_t runs_dry = -1;
        for (const port& p : d_ports)
            if (p.in_burst)
                runs_dry = std::max(runs_dry, p.end);
        if (runs_dry >= 0 && runs_dry <= target / d_decimation)
            target = runs_dry * d_decimation;
        if (d_reading && *d_reading + d_config.rx_buffer <= target / d_decimation)
            target = (*d_reading + d_config.rx_buffer) * d_decimation;
        target = std::max(target, d_now);
    }
    for (auto& clock : d_clocks)
        clock.advance(d_now, target);
    d_now = target;

    for (size_t channel = 0; channel < d_tx_ports.size(); channel++) {
        port& p = d_ports[d_tx_ports[channel]];
        if (p.in_burst && p.end < now_sample()) {
            report(event::underflow, channel, p.end);
            p.in_burst = false;
        }
    }
    if (d_reading && !d_buffer_full_at && now_sample() > *d_reading + d_config.rx_buffer)
        d_buffer_full_at = *d_reading + d_config.rx_buffer;
    forget_the_past();
}

void timeline::forget_the_past()
{
    const int64_t heard = std::min(d_reading.value_or(now_sample()), now_sample());
    for (port& p : d_ports) {
        while (!p.queue.empty() && p.queue.front().end() <= heard)
            p.queue.pop_front();
        // Nobody will hear what has passed since the receive buffer filled up.
        if (const auto full = d_buffer_full_at)
            p.queue.erase(std::remove_if(p.queue.begin(), p.queue.end(),
                                         [&](const segment& s) {
                                             return s.start >= *full && s.end() <= now_sample();
                                         }),
                          p.queue.end());
    }
    for (auto* marks : {&d_burst_starts, &d_injected_overflows}) {
        marks->erase(marks->begin(), marks->lower_bound(heard));
        if (d_buffer_full_at)
            marks->erase(marks->lower_bound(*d_buffer_full_at),
                         marks->lower_bound(now_sample()));
    }
}

void timeline::set_decimation(int64_t decimation)
{
    if (decimation == d_decimation)
        return;
    d_decimation = decimation;
    std::fill(d_ports.begin(), d_ports.end(), port());
    d_events.clear();
    d_burst_starts.clear();
    d_injected_overflows.clear();
    d_planned_end = now_sample();
    // A running receiver sees the change as a hole.
    d_buffer_full_at.reset();
    if (d_reading)
        d_buffer_full_at = d_reading = now_sample();
}

void timeline::open_tx(const std::vector<int>& ports)
{
    d_tx_ports = ports;
    d_events.clear();
    d_planned_end = now_sample();
}

void timeline::close_tx()
{
    for (port& p : d_ports)
        p.in_burst = false;
    d_tx_ports.clear();
    d_burst_sent = 0;
}

bool timeline::has_room(size_t count) const
{
    for (const int index : d_tx_ports) {
        const auto& queue = d_ports[index].queue;
        if (d_ports[index].end - now_sample() + static_cast<int64_t>(count) <=
            d_config.tx_buffer)
            continue;
        int64_t waiting = count;
        for (auto s = queue.rbegin(); s != queue.rend() && s->end() > now_sample(); ++s)
            waiting += s->end() - std::max(s->start, now_sample());
        if (waiting > d_config.tx_buffer)
            return false;
    }
    return true;
}

void timeline::report(event::kind_t kind, size_t channel, int64_t sample)
{
    if (d_events.size() == most_unread_events)
        d_events.erase(d_events.begin());
    const int64_t time = d_clocks[board_of(channel)].time_at(sample * d_decimation);
    d_events.emplace(sample, event{kind, channel, time});
}

std::optional<timeline::event> timeline::next_event()
{
    if (d_events.empty() || d_events.begin()->first > now_sample() || is_dead())
        return std::nullopt;
    return d_events.extract(d_events.begin()).mapped();
}

void timeline::begin_burst(const packet& data)
{
    const int64_t free_from = std::max(now_sample(), d_ports[d_tx_ports[0]].end);
    const int64_t planned = data.time ? sample_at(board_of(0), *data.time) : free_from;
    // A clock cannot wait for a burst that it has not been told of. So one that would have
    // been in time, had the clock stopped after the burst before it, is put off instead.
    const bool is_excused = !d_config.real_time && planned >= d_planned_end;
    d_slip = is_excused ? std::max<int64_t>(0, free_from - planned) : 0;

    const int64_t start = planned + d_slip;
    d_burst_starts.insert(start);
    if (d_config.overflow_burst.count(d_bursts))
        d_injected_overflows.insert(start + fault_offset);
    if (d_config.dead_burst.count(d_bursts) && !d_dies_at)
        d_dies_at = start;
}

void timeline::send(const packet& data)
{
    if (d_burst_sent == 0 && data.count == 0)
        return;
    if (d_burst_sent == 0)
        begin_burst(data);
    for (size_t channel = 0; channel < d_tx_ports.size(); channel++)
        send_on(channel, data);
    measure(data);
    d_burst_sent += data.count;
    d_planned_end = std::max(d_planned_end, d_ports[d_tx_ports[0]].end - d_slip);
    if (data.ends_burst) {
        d_bursts++;
        d_burst_sent = 0;
    }
}

void timeline::send_on(size_t channel, const packet& data)
{
    port& p = d_ports[d_tx_ports[channel]];
    const bool starves = d_config.underflow_burst.count(d_bursts);
    if (!p.in_burst) {
        const int64_t free_from = std::max(now_sample(), p.end);
        const int64_t start =
            data.time ? sample_at(board_of(channel), *data.time) + d_slip : free_from;
        if (start < free_from || d_config.late_burst.count(d_bursts) ||
            (starves && data.time && d_burst_sent >= fault_offset)) {
            report(event::late, channel, free_from);
            return;
        }
        p.end = start;
        p.in_burst = true;
    }

    auto count = static_cast<int64_t>(data.count);
    const bool runs_dry = starves && d_burst_sent < fault_offset &&
                          (d_burst_sent + count >= fault_offset || data.ends_burst);
    if (runs_dry)
        count = std::min(count / (data.ends_burst ? 2 : 1), fault_offset - d_burst_sent);
    const auto first = data.channels[channel].begin();
    p.queue.push_back({p.end, {first, first + count}});
    p.end += count;
    if (runs_dry || data.ends_burst) {
        report(runs_dry ? event::underflow : event::ack, channel, p.end);
        p.in_burst = false;
    }
}

void timeline::measure(const packet& data)
{
    if (d_signal_power > 0)
        return;
    for (size_t n = 0; n < data.count; n++) {
        double power = 0;
        for (const auto& channel : data.channels)
            power += std::norm(gr_complex(channel[n].real(), channel[n].imag()) / full_scale);
        d_probe.add(power);
    }
    if (data.ends_burst || d_probe.has_enough())
        d_signal_power = d_probe.power();
}

void timeline::start_rx(int64_t sample)
{
    d_reading = sample;
    d_buffer_full_at.reset();
    for (const int64_t offset : d_config.overflow_sample)
        d_injected_overflows.insert(sample + offset);
    if (!d_config.dead_sample.empty() && !d_dies_at)
        d_dies_at = sample + *d_config.dead_sample.begin();
}

timeline::capture timeline::take(size_t most, stream_buffers& ports)
{
    if (!d_reading || *d_reading > now_sample() || is_dead())
        return {};
    const int64_t first = *d_reading;
    if (first == d_buffer_full_at || d_injected_overflows.count(first)) {
        const int64_t resume = first == d_buffer_full_at ? std::max(now_sample(), first + 1)
                                                         : first + d_config.overflow_length;
        if (d_buffer_full_at && resume > *d_buffer_full_at)
            d_buffer_full_at.reset();
        d_reading = resume;
        return {0, false, resume - first, resume};
    }

    int64_t end = std::min(first + static_cast<int64_t>(most), now_sample());
    end = std::min(end, d_buffer_full_at.value_or(end));
    for (const auto* marks : {&d_burst_starts, &d_injected_overflows})
        if (const auto next = marks->upper_bound(first); next != marks->end())
            end = std::min(end, *next);

    for (size_t index = 0; index < ports.size(); index++) {
        gr_complex* out = ports[index].data();
        std::fill_n(out, end - first, 0);
        for (const segment& s : d_ports[index].queue) {
            if (s.start >= end)
                break;
            const int64_t from = std::max(first, s.start);
            if (const int64_t count = std::min(end, s.end()) - from; count > 0)
                volk_16i_s32f_convert_32f(
                    reinterpret_cast<float*>(out + (from - first)),
                    reinterpret_cast<const int16_t*>(&s.samples[from - s.start]), full_scale,
                    2 * count);
        }
    }
    d_reading = end;
    return {static_cast<size_t>(end - first), d_burst_starts.count(first) > 0};
}

} // namespace gr::ostbc::virtual_usrp
