// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/streams.h"
#include "virtual_usrp/board_clock.h"
#include "virtual_usrp/settings.h"
#include "virtual_usrp/tx_core.h"

#include <deque>

namespace gr::ostbc::virtual_usrp {

using wire_sample = std::complex<int16_t>;
inline constexpr float full_scale = 32767;

//! The mean power of a signal's start, summed over its antennas, silence left out.
class power_probe
{
public:
    void add(double power)
    {
        d_energy += power;
        d_samples += power > 0;
    }
    bool has_enough() const { return d_samples >= 16384; }
    double power() const { return d_samples ? d_energy / d_samples : 0; }

private:
    double d_energy = 0;
    int64_t d_samples = 0;
};

/*!
 * \brief What the device does when: its clocks, the samples waiting for their time on the air,
 * and how far the host has read.
 *
 * The class has no thread, lock or wall clock of its own. Samples are numbered in world time.
 *
 * Unless in real time, each tx_core judges the schedule as if the host were never slow. What it
 * sends is then put off by the slip that the host's slowness needs, and is reported without it.
 */
class timeline
{
public:
    struct packet {
        const std::vector<std::vector<wire_sample>>& channels;
        size_t count;
        std::optional<int64_t> time; //!< ticks, by each board's own clock
        bool ends_burst;
    };

    struct event {
        enum kind_t { ack, underflow, late } kind;
        size_t channel; //!< as this family of radios numbers it
        int64_t time;
    };

    //! A run of samples that take() has written, or the hole that an overflow left.
    struct capture {
        size_t count = 0;
        bool starts_burst = false;
        int64_t lost = 0;
        int64_t resumes_at = 0; //!< after a hole
    };

    explicit timeline(const settings& config);

    //! \p ticks of wall time have passed. Unless in real time, the device's own time stops
    //! short of an underflow or overflow.
    void advance(int64_t ticks);
    int64_t now() const { return d_now; }
    int64_t now_sample() const { return d_now / d_decimation; }
    //! The sample at which \p board's clock shows \p time.
    int64_t sample_at(int board, int64_t time) const;
    board_clock& clock(int board) { return d_clocks[board]; }
    //! The board takes its time from another, over a MIMO cable.
    void set_time_master(int board, std::optional<int> master) { d_masters[board] = master; }
    bool is_dead() const { return d_dies_at && now_sample() >= *d_dies_at; }

    int64_t decimation() const { return d_decimation; }
    double tick_rate() const { return d_tick_rate; }
    //! A change drops whatever is queued.
    void set_rate(double tick_rate, int64_t decimation);

    //! The port that each channel of the transmit stream leaves by.
    void open_tx(const std::vector<int>& ports);
    void close_tx();
    bool has_room(size_t count) const;
    void send(const packet& data);
    std::optional<event> next_event();
    //! Of the first burst; 0 until it is known.
    double signal_power() const { return d_signal_power; }

    void start_rx(int64_t sample, size_t channels = 1);
    void stop_rx() { d_reading.reset(); }
    bool has_samples_due() const
    {
        return d_reading && *d_reading < now_sample() && !is_dead();
    }
    //! Writes at most \p most samples per port, if their time has come.
    capture take(size_t most, stream_buffers& ports);

private:
    struct segment {
        int64_t start;
        std::vector<wire_sample> samples;
        int64_t end() const { return start + static_cast<int64_t>(samples.size()); }
    };

    struct port {
        tx_core core;
        std::deque<segment> queue = {};
        int64_t end = 0;         //!< of the last sample queued
        int64_t discarded = 0;   //!< the sample at which the late packets will be gone
        int64_t last_report = 0; //!< the sample at which it is due
    };

    int board_of(size_t channel) const { return d_tx_ports[channel] / d_config.tx_per_board(); }
    int64_t nearest_sample(int64_t tick) const
    {
        return (tick + d_decimation / 2) / d_decimation;
    }
    void reset_ports();
    int64_t latest_in_time(int64_t target) const;
    void move_to(int64_t target);
    int64_t planned_start(size_t channel, const packet& data) const;
    void choose_slip(const packet& data);
    void begin_burst(const packet& data);
    bool begin_sending(size_t channel, const packet& data);
    void send_on(size_t channel, const packet& data);
    void measure(const packet& data);
    void report(event::kind_t kind, size_t channel, int64_t tick);
    void forget_the_past();

    const settings d_config;
    std::vector<board_clock> d_clocks;
    std::vector<std::optional<int>> d_masters;
    int64_t d_now = 0;
    double d_tick_rate;
    int64_t d_decimation;
    std::optional<int64_t> d_dies_at;

    std::vector<port> d_ports;
    std::vector<int> d_tx_ports;
    std::multimap<int64_t, event> d_events;
    int64_t d_bursts = 0;     //!< that the host has ended
    int64_t d_burst_sent = 0; //!< samples of the present one
    int64_t d_slip = 0;       //!< samples by which the present burst is put off
    int64_t d_not_before = 0; //!< no packet counts as having come before this tick
    power_probe d_probe;
    double d_signal_power = 0;

    int64_t d_rx_buffer = 0;
    std::optional<int64_t> d_reading;
    std::optional<int64_t> d_buffer_full_at;
    std::set<int64_t> d_burst_starts;
    std::set<int64_t> d_injected_overflows;
};

} // namespace gr::ostbc::virtual_usrp
