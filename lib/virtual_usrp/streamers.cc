// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/streamers.h"

#include <uhd/exception.hpp>
#include <uhd/version.hpp>

#include <algorithm>
#include <thread>

namespace gr::ostbc::virtual_usrp {
namespace {

using namespace std::chrono_literals;

//! Tries \p succeeds until it does, or the time is up.
template <typename Attempt>
bool keep_trying(double timeout_s, std::chrono::microseconds pause, Attempt succeeds)
{
    const auto start = std::chrono::steady_clock::now();
    while (!succeeds()) {
        if (std::chrono::steady_clock::now() - start >=
            std::chrono::duration<double>(timeout_s))
            return false;
        std::this_thread::sleep_for(pause);
    }
    return true;
}

//! Clips at full scale without a word, as UHD's converter does.
void quantise(const gr_complex* in, size_t count, wire_sample* out)
{
    volk_32f_s32f_convert_16i(reinterpret_cast<int16_t*>(out),
                              reinterpret_cast<const float*>(in), full_scale, 2 * count);
}

void mark_streaming(hardware::access& device, std::vector<front_end>& side,
                    const std::vector<int>& ports, bool is_streaming)
{
    for (const int port : ports)
        side[port].is_streaming = is_streaming;
    device.state_version++;
}

class tx_streamer : public uhd::tx_streamer
{
public:
    tx_streamer(std::shared_ptr<hardware> device, const std::vector<int>& ports, bool floats)
        : d_device(std::move(device)), d_ports(ports), d_floats(floats),
          d_packet(ports.size(),
                   std::vector<wire_sample>(d_device->config.model.packet_samples))
    {
        auto locked = d_device->lock();
        locked.time.open_tx(ports);
        mark_streaming(locked, locked.state.tx, ports, true);
    }

    ~tx_streamer() override
    {
        auto locked = d_device->lock();
        locked.time.close_tx();
        mark_streaming(locked, locked.state.tx, d_ports, false);
    }

    size_t get_num_channels() const override { return d_ports.size(); }
    size_t get_max_num_samps() const override { return d_device->config.model.packet_samples; }

    size_t send(const buffs_type& buffers, size_t count, const uhd::tx_metadata_t& metadata,
                double timeout) override
    {
        std::optional<int64_t> time = std::exchange(d_announced_time, std::nullopt);
        if (metadata.has_time_spec)
            time = metadata.time_spec.to_ticks(d_device->lock().time.tick_rate());
        // UHD keeps the time of an empty start of burst for the samples that follow.
        if (count == 0 && metadata.start_of_burst) {
            d_announced_time = time;
            return 0;
        }
        size_t sent = 0;
        do {
            const size_t run = std::min(get_max_num_samps(), count - sent);
            for (size_t channel = 0; run > 0 && channel < d_ports.size(); channel++)
                pack(buffers[channel], sent, run, d_packet[channel].data());
            const bool ends_burst = metadata.end_of_burst && sent + run == count;
            const bool taken = keep_trying(timeout, 2ms, [&] {
                auto locked = d_device->lock();
                if (locked.time.is_dead() || !locked.time.has_room(run))
                    return false;
                locked.time.send({d_packet, run, time, ends_burst});
                if (time)
                    *time += static_cast<int64_t>(run) * locked.time.decimation();
                return true;
            });
            if (!taken)
                break;
            sent += run;
        } while (sent < count);
        return sent;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        using codes = uhd::async_metadata_t;
        return keep_trying(timeout, 5ms, [&] {
            auto locked = d_device->lock();
            const auto event = locked.time.next_event();
            if (!event)
                return false;
            metadata.channel = event->channel;
            metadata.has_time_spec = true;
            metadata.time_spec =
                uhd::time_spec_t::from_ticks(event->time, locked.time.tick_rate());
            metadata.event_code =
                event->kind == timeline::event::ack    ? codes::EVENT_CODE_BURST_ACK
                : event->kind == timeline::event::late ? codes::EVENT_CODE_TIME_ERROR
                                                       : codes::EVENT_CODE_UNDERFLOW;
            return true;
        });
    }

#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("ostbc_sim has no RFNoC actions");
    }
#endif
#if UHD_VERSION >= 4110000
    uhd::device_addr_t get_stream_info(size_t) const override { return {}; }
#endif

private:
    void pack(const void* buffer, size_t first, size_t count, wire_sample* out) const
    {
        if (d_floats)
            quantise(static_cast<const gr_complex*>(buffer) + first, count, out);
        else
            std::copy_n(static_cast<const wire_sample*>(buffer) + first, count, out);
    }

    const std::shared_ptr<hardware> d_device;
    const std::vector<int> d_ports;
    const bool d_floats;
    std::vector<std::vector<wire_sample>> d_packet;
    std::optional<int64_t> d_announced_time;
};

class rx_streamer : public uhd::rx_streamer
{
    using codes = uhd::rx_metadata_t;

public:
    rx_streamer(std::shared_ptr<hardware> device, const std::vector<int>& ports, bool floats)
        : d_device(std::move(device)), d_ports(ports), d_floats(floats),
          d_channels(ports.size())
    {
        auto locked = d_device->lock();
        mark_streaming(locked, locked.state.rx, ports, true);
        d_air = std::make_unique<air>(d_device->config, locked.state);
    }

    ~rx_streamer() override
    {
        auto locked = d_device->lock();
        locked.time.stop_rx();
        mark_streaming(locked, locked.state.rx, d_ports, false);
    }

    size_t get_num_channels() const override { return d_ports.size(); }
    size_t get_max_num_samps() const override { return d_device->config.model.packet_samples; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        const std::lock_guard lock(d_mutex);
        auto locked = d_device->lock();
        locked.time.stop_rx();
        d_error = codes::ERROR_CODE_NONE;
        d_wanted = 0;
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS)
            return;
        if (command.stream_now && d_ports.size() > 1)
            throw uhd::runtime_error("several channels need a timed stream command");
        start(locked.time, command);
    }

    size_t recv(const buffs_type& buffers, size_t count, codes& metadata, double timeout,
                bool one_packet) override
    {
        metadata.reset();
        count = one_packet ? std::min(count, get_max_num_samps()) : count;
        keep_trying(timeout, 2ms, [&] {
            const std::lock_guard attempt(d_mutex);
            const size_t goal = std::min(count, d_wanted);
            bool is_more_due = true;
            while (is_more_due && d_error == codes::ERROR_CODE_NONE && ready() < goal)
                is_more_due = fetch(goal - ready());
            return (d_wanted > 0 && ready() >= goal) || d_error != codes::ERROR_CODE_NONE;
        });
        const std::lock_guard lock(d_mutex);
        count = std::min({count, ready(), d_wanted});
        if (count == 0) {
            report_error(metadata);
            return 0;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = uhd::time_spec_t::from_ticks(d_time, d_tick_rate);
        deliver(buffers, count);
        metadata.end_of_burst = d_wanted == 0;
        return count;
    }

#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) override
    {
        throw uhd::not_implemented_error("ostbc_sim has no RFNoC actions");
    }
#endif
#if UHD_VERSION >= 4110000
    uhd::device_addr_t get_stream_info(size_t) const override { return {}; }
#endif

private:
    struct channel {
        //! Each board starts by its own clock, so one that is behind starts later.
        size_t skew = 0;
        size_t to_skip = 0;
        std::vector<wire_sample> samples;
    };

    int board_of(size_t index) const
    {
        return d_ports[index] / d_device->config.rx_per_board();
    }

    void start(timeline& time, const uhd::stream_cmd_t& command)
    {
        d_tick_rate = time.tick_rate();
        d_decimation = time.decimation();
        d_time = command.stream_now
                     ? time.clock(board_of(0)).time_at(time.now_sample() * d_decimation)
                     : command.time_spec.to_ticks(d_tick_rate);
        std::vector<int64_t> starts(d_ports.size());
        for (size_t index = 0; index < starts.size(); index++)
            starts[index] = time.sample_at(board_of(index), d_time);
        const int64_t first = *std::min_element(starts.begin(), starts.end());
        for (size_t index = 0; index < starts.size(); index++) {
            const auto skew = static_cast<size_t>(starts[index] - first);
            d_channels[index] = {skew, skew, {}};
            if (skew > d_device->config.rx_buffer)
                d_error = codes::ERROR_CODE_ALIGNMENT;
        }
        // A clock that waits for the host also excuses its lateness, as for bursts.
        const int64_t late_by = std::max<int64_t>(0, time.now_sample() - first);
        if (late_by > 0 && (d_device->config.real_time || first < d_opened_at / d_decimation))
            d_error = codes::ERROR_CODE_LATE_COMMAND;
        if (d_device->config.late_start.count(d_starts++))
            d_error = codes::ERROR_CODE_LATE_COMMAND;
        if (d_error != codes::ERROR_CODE_NONE)
            return;
        d_time += late_by * d_decimation;
        const bool endless =
            command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
        d_wanted = endless ? SIZE_MAX : command.num_samps;
        time.start_rx(first + late_by, d_ports.size());
    }

    size_t ready() const
    {
        size_t least = SIZE_MAX;
        for (const channel& c : d_channels)
            least = std::min(least, c.samples.size());
        return least;
    }

    //! Brings in up to about \p count samples; false if that was all that is due.
    bool fetch(size_t count)
    {
        timeline::capture run;
        bool is_more_due = false;
        {
            auto locked = d_device->lock();
            if (locked.state.sample_rate != d_air->sample_rate()) {
                d_air = std::make_unique<air>(d_device->config, locked.state);
                d_signal_power = -1;
            }
            if (locked.state_version != d_state_version ||
                locked.time.signal_power() != d_signal_power) {
                d_state_version = locked.state_version;
                d_signal_power = locked.time.signal_power();
                d_air->update(locked.state, d_signal_power);
            }
            run = locked.time.take(std::min(count, air::chunk), d_air->sent());
            is_more_due = locked.time.has_samples_due();
            if (run.lost > 0) {
                d_error = codes::ERROR_CODE_OVERFLOW;
                d_tick_rate_after_hole = locked.time.tick_rate();
                d_decimation_after_hole = locked.time.decimation();
                d_time_after_hole =
                    locked.time.clock(board_of(0))
                        .time_at((run.resumes_at + static_cast<int64_t>(d_channels[0].skew)) *
                                 d_decimation_after_hole);
            }
        }
        // The costly part runs with the device unlocked.
        const size_t made = d_air->propagate(run);
        for (size_t index = 0; index < d_channels.size(); index++) {
            channel& c = d_channels[index];
            const size_t skipped = std::min(c.to_skip, made);
            c.to_skip -= skipped;
            const size_t held = c.samples.size();
            c.samples.resize(held + made - skipped);
            if (d_ports[index] < d_air->received().size())
                quantise(d_air->received()[d_ports[index]].data() + skipped, made - skipped,
                         c.samples.data() + held);
        }
        return is_more_due;
    }

    void deliver(const buffs_type& buffers, size_t count)
    {
        for (size_t index = 0; index < d_channels.size(); index++) {
            auto& samples = d_channels[index].samples;
            if (d_floats)
                volk_16i_s32f_convert_32f(static_cast<float*>(buffers[index]),
                                          reinterpret_cast<const int16_t*>(samples.data()),
                                          full_scale, 2 * count);
            else
                std::copy_n(samples.begin(), count, static_cast<wire_sample*>(buffers[index]));
            samples.erase(samples.begin(), samples.begin() + count);
        }
        d_time += static_cast<int64_t>(count) * d_decimation;
        d_wanted -= count;
        if (d_wanted == 0)
            d_device->lock().time.stop_rx();
    }

    void report_error(codes& metadata)
    {
        metadata.error_code =
            d_error == codes::ERROR_CODE_NONE ? codes::ERROR_CODE_TIMEOUT : d_error;
        if (std::exchange(d_error, codes::ERROR_CODE_NONE) != codes::ERROR_CODE_OVERFLOW)
            return;
        d_time = d_time_after_hole;
        d_tick_rate = d_tick_rate_after_hole;
        d_decimation = d_decimation_after_hole;
        for (channel& c : d_channels)
            c = {c.skew, c.skew, {}};
    }

    const std::shared_ptr<hardware> d_device;
    const std::vector<int> d_ports;
    const bool d_floats;
    const int64_t d_opened_at = d_device->lock().time.now();

    std::mutex d_mutex; //!< taken before the device's
    std::unique_ptr<air> d_air;
    uint64_t d_state_version = 0;
    double d_signal_power = 0;
    std::vector<channel> d_channels;
    int64_t d_starts = 0;
    size_t d_wanted = 0;
    int64_t d_time = 0; //!< of the next sample for the host
    double d_tick_rate = 1;
    int64_t d_decimation = 1;
    int64_t d_time_after_hole = 0;
    double d_tick_rate_after_hole = 1;
    int64_t d_decimation_after_hole = 1;
    codes::error_code_t d_error = codes::ERROR_CODE_NONE; //!< due after the samples held
};

} // namespace

uhd::tx_streamer::sptr make_tx_streamer(std::shared_ptr<hardware> device,
                                        const std::vector<int>& ports, bool host_uses_floats)
{
    return std::make_shared<tx_streamer>(std::move(device), ports, host_uses_floats);
}

uhd::rx_streamer::sptr make_rx_streamer(std::shared_ptr<hardware> device,
                                        const std::vector<int>& ports, bool host_uses_floats)
{
    return std::make_shared<rx_streamer>(std::move(device), ports, host_uses_floats);
}

} // namespace gr::ostbc::virtual_usrp
