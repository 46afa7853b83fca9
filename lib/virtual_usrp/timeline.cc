// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/timeline.h"

#include "support/random.h"

#include <algorithm>
#include <utility>

namespace gr::ostbc::virtual_usrp {
namespace {

// An injected fault strikes this far into its burst, past any usual padding.
constexpr int64_t fault_offset = 500;
constexpr size_t most_unread_events = 1 << 16;
// After an overflow, UHD stops an RFNoC radio and starts it again this much later.
constexpr double rfnoc_restart_s = 0.05;
constexpr uint64_t boot_key = 32;

} // namespace

timeline::timeline(const settings& config)
    : d_config(config), d_masters(config.mboards), d_tick_rate(config.master_clock_rate),
      d_decimation(std::max<int64_t>(1, std::llround(config.master_clock_rate / 1e6)))
{
    const auto second = static_cast<int64_t>(config.master_clock_rate);
    random_source random{config.channel.seed, boot_key};
    for (int board = 0; board < config.mboards; board++) {
        const double boot_s = board == 0 ? 0 : 0.02 + 0.05 * random.uniform();
        d_clocks.emplace_back(second, std::llround(boot_s * second),
                              !config.no_pps.count(board), config.model.kind == family::n200);
    }
    reset_ports();
}

void timeline::reset_ports()
{
    d_ports.assign(static_cast<size_t>(d_config.tx_per_board()) * d_config.mboards,
                   port{tx_core(d_config.model.kind, d_decimation)});
}

int64_t timeline::sample_at(int board, int64_t time) const
{
    return nearest_sample(d_clocks[board].world_at(time));
}

void timeline::advance(int64_t ticks)
{
    move_to(d_config.real_time ? d_now + ticks : latest_in_time(d_now + ticks));
}

int64_t timeline::latest_in_time(int64_t target) const
{
    int64_t runs_dry = -1;
    for (const port& p : d_ports)
        if (p.core.is_sending())
            runs_dry = std::max(runs_dry, p.end);
    if (runs_dry >= 0 && runs_dry <= target / d_decimation)
        target = runs_dry * d_decimation;
    if (d_reading && *d_reading + d_rx_buffer <= target / d_decimation)
        target = (*d_reading + d_rx_buffer) * d_decimation;
    return std::max(target, d_now);
}

void timeline::move_to(int64_t target)
{
    for (auto& clock : d_clocks)
        clock.advance(d_now, target);
    for (size_t board = 0; board < d_clocks.size(); board++)
        if (const auto master = d_masters[board])
            d_clocks[board].follow(d_clocks[*master]);
    d_now = target;

    for (size_t channel = 0; channel < d_tx_ports.size(); channel++) {
        port& p = d_ports[d_tx_ports[channel]];
        if (p.core.is_sending() && p.end < now_sample()) {
            report(event::underflow, channel, p.core.busy_until());
            p.core.end();
        }
    }
    if (d_reading && !d_buffer_full_at && now_sample() > *d_reading + d_rx_buffer)
        d_buffer_full_at = *d_reading + d_rx_buffer;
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

void timeline::set_rate(double tick_rate, int64_t decimation)
{
    if (tick_rate == d_tick_rate && decimation == d_decimation)
        return;
    d_tick_rate = tick_rate;
    d_decimation = decimation;
    for (auto& clock : d_clocks)
        clock.set_ticks_per_second(std::llround(tick_rate));
    reset_ports();
    d_events.clear();
    d_burst_starts.clear();
    d_injected_overflows.clear();
    d_not_before = d_now;
    // A running receiver sees the change as a hole.
    d_buffer_full_at.reset();
    if (d_reading)
        d_buffer_full_at = d_reading = now_sample();
}

void timeline::open_tx(const std::vector<int>& ports)
{
    d_tx_ports = ports;
    d_events.clear();
    d_not_before = d_now;
}

void timeline::close_tx()
{
    for (port& p : d_ports)
        if (p.core.is_sending())
            p.core.end();
    d_tx_ports.clear();
    d_burst_sent = 0;
}

bool timeline::has_room(size_t count) const
{
    const int64_t capacity =
        d_config.tx_buffer /
        (d_config.channels_share_tx_buffer ? static_cast<int64_t>(d_tx_ports.size()) : 1);
    for (const int index : d_tx_ports) {
        // Late packets take up room until they have been thrown away.
        if (d_ports[index].discarded - now_sample() + static_cast<int64_t>(count) > capacity)
            return false;
        const auto& queue = d_ports[index].queue;
        if (d_ports[index].end - now_sample() + static_cast<int64_t>(count) <= capacity)
            continue;
        int64_t waiting = count;
        for (auto s = queue.rbegin(); s != queue.rend() && s->end() > now_sample(); ++s)
            waiting += s->end() - std::max(s->start, now_sample());
        if (waiting > capacity)
            return false;
    }
    return true;
}

void timeline::report(event::kind_t kind, size_t channel, int64_t tick)
{
    if (d_events.size() == most_unread_events)
        d_events.erase(d_events.begin());
    // Before RFNoC, a report names the radio (B200) or the board (N200): either way, the port.
    const size_t index = d_config.model.kind == family::rfnoc ? channel : d_tx_ports[channel];
    int64_t& due = d_ports[d_tx_ports[channel]].last_report;
    due = std::max(due, nearest_sample(tick) + d_slip);
    d_events.emplace(due, event{kind, index, d_clocks[board_of(channel)].time_at(tick)});
}

std::optional<timeline::event> timeline::next_event()
{
    if (d_events.empty() || d_events.begin()->first > now_sample() || is_dead())
        return std::nullopt;
    return d_events.extract(d_events.begin()).mapped();
}

int64_t timeline::planned_start(size_t channel, const packet& data) const
{
    if (data.time)
        return d_clocks[board_of(channel)].world_at(*data.time);
    // Without a time, each channel starts when its own packet has crossed the link.
    const int64_t queued = std::llround(channel * d_config.model.packet_s() * d_tick_rate);
    return d_ports[d_tx_ports[channel]].core.ready_at(std::max(d_now, d_not_before) + queued);
}

// A clock cannot wait for a burst that it has not been told of, so the burst is put off
// instead.
void timeline::choose_slip(const packet& data)
{
    const port& first = d_ports[d_tx_ports[0]];
    if (d_config.real_time || first.core.is_sending())
        return;
    const int64_t start = std::max(planned_start(0, data), first.core.ready_at(d_not_before));
    d_slip = std::max({d_burst_sent > 0 ? d_slip : 0, first.end - nearest_sample(start),
                       (d_now - start + d_decimation - 1) / d_decimation});
}

void timeline::begin_burst(const packet& data)
{
    const int64_t start = nearest_sample(planned_start(0, data)) + d_slip;
    d_burst_starts.insert(start);
    if (d_config.late_ticks > 0 && d_config.late_burst.count(d_bursts))
        d_not_before = std::max(d_not_before, planned_start(0, data) + d_config.late_ticks);
    if (d_config.overflow_burst.count(d_bursts))
        d_injected_overflows.insert(start + fault_offset);
    if (d_config.dead_burst.count(d_bursts) && !d_dies_at)
        d_dies_at = start;
}

void timeline::send(const packet& data)
{
    const bool is_first = d_burst_sent == 0 && data.count > 0;
    choose_slip(data);
    if (is_first)
        begin_burst(data);
    for (size_t channel = 0; channel < d_tx_ports.size(); channel++)
        send_on(channel, data);
    measure(data);
    if (is_first && d_config.stall_burst.count(d_bursts)) {
        move_to(d_now + std::llround(d_config.stall_s * d_tick_rate));
        d_not_before = d_now;
    }
    d_burst_sent += data.count;
    if (data.ends_burst)
        d_bursts += std::exchange(d_burst_sent, 0) > 0;
}

//! False if the packet is late.
bool timeline::begin_sending(size_t channel, const packet& data)
{
    port& p = d_ports[d_tx_ports[channel]];
    const int64_t start = planned_start(channel, data);
    const int64_t arrival = std::max(d_not_before, d_now - d_slip * d_decimation);
    if (start < p.core.ready_at(arrival)) {
        report(event::late, channel, p.core.ready_at(arrival));
        p.core.discard(arrival, data.count);
        p.discarded = nearest_sample(p.core.busy_until()) + d_slip;
        return false;
    }
    // These injected faults spare the bursts around them.
    const bool is_dropped = d_config.late_burst.count(d_bursts) && d_config.late_ticks == 0;
    const bool has_starved =
        d_config.underflow_burst.count(d_bursts) && data.time && d_burst_sent >= fault_offset;
    if (data.count > 0 && (is_dropped || has_starved)) {
        report(event::late, channel, start);
        return false;
    }
    p.core.begin(start);
    p.end = std::max(p.end, nearest_sample(start) + d_slip);
    return true;
}

void timeline::send_on(size_t channel, const packet& data)
{
    port& p = d_ports[d_tx_ports[channel]];
    if (!p.core.is_sending() && !begin_sending(channel, data))
        return;

    auto count = static_cast<int64_t>(data.count);
    const bool runs_dry = d_config.underflow_burst.count(d_bursts) && count > 0 &&
                          d_burst_sent < fault_offset &&
                          (d_burst_sent + count >= fault_offset || data.ends_burst);
    if (runs_dry)
        count = std::min(count / (data.ends_burst ? 2 : 1), fault_offset - d_burst_sent);
    const auto first = data.channels[channel].begin();
    p.queue.push_back({p.end, {first, first + count}});
    // UHD sends a zero in place of nothing.
    const int64_t length = data.count == 0 ? 1 : count;
    p.end += length;
    p.core.send(length);
    if (runs_dry || data.ends_burst) {
        report(runs_dry ? event::underflow : event::ack, channel, p.core.busy_until());
        p.core.end();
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

void timeline::start_rx(int64_t sample, size_t channels)
{
    d_rx_buffer = d_config.rx_buffer /
                  (d_config.channels_share_rx_buffer ? static_cast<int64_t>(channels) : 1);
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
        const double restart_s = d_config.model.kind == family::rfnoc ? rfnoc_restart_s : 0;
        const int64_t restart =
            now_sample() + std::llround(restart_s * d_tick_rate) / d_decimation;
        const int64_t resume = first == d_buffer_full_at ? std::max(restart, first + 1)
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
