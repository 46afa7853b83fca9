// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/ostbc/limits.h>
#include <gnuradio/ostbc/stream_monitor.h>

#include "blocks/buffers.h"
#include "blocks/radio_time.h"
#include "blocks/watchdog.h"
#include "support/require.h"

#include <cstring>
#include <mutex>

namespace gr::ostbc {
namespace {

// gr-uhd starts a source 0.1 s ahead.
constexpr double missed_start_s = 1;

class stream_monitor_impl : public stream_monitor
{
public:
    stream_monitor_impl(int antennas, double sample_rate, double timeout_s)
        : gr::block("ostbc_stream_monitor",
                    io_signature::make(antennas, antennas, sizeof(gr_complex)),
                    io_signature::make(antennas, antennas, sizeof(gr_complex))),
          d_sample_rate(sample_rate), d_watchdog(timeout_s)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        message_port_register_out(pmt::intern("source"));
    }

    stream_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    void finish_at(double time_s) override
    {
        const std::lock_guard lock(d_mutex);
        d_end_s = time_s;
    }

    void finish_after(double duration_s) override
    {
        require(duration_s >= 0, "the duration cannot be {}", duration_s);
        const std::lock_guard lock(d_mutex);
        d_most_samples = std::round(duration_s * d_sample_rate);
    }

    std::string failure() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_failure;
    }

    void on_missed_start(std::function<void()> start_again) override
    {
        d_start_again = std::move(start_again);
    }

    bool start() override
    {
        keep_buffer_sizes(*this);
        const std::lock_guard lock(d_mutex);
        d_watchdog.feed();
        d_start_watchdog.feed();
        d_next_time_s.reset();
        return true;
    }

    // The scheduler asks a few times a second even when nothing comes.
    void forecast(int, gr_vector_int& required) override
    {
        repeat_missed_start();
        const std::lock_guard lock(d_mutex);
        d_is_starved = d_watchdog.has_expired();
        std::fill(required.begin(), required.end(), d_is_starved || samples_left() < 1 ? 0 : 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        int count = std::min(room, *std::min_element(available.begin(), available.end()));
        if (count == 0 && d_is_starved) {
            d_failure =
                fmt::format("the radio has sent no samples for {} s", d_watchdog.timeout_s());
            d_logger->error("{:s}", d_failure);
            return WORK_DONE;
        }
        d_watchdog.feed();
        count = follow_time(count);
        if (samples_left() < 1)
            return WORK_DONE;
        count = static_cast<int>(std::min<long double>(count, samples_left()));
        for (size_t antenna = 0; antenna < in.size(); antenna++)
            std::memcpy(out[antenna], in[antenna], count * sizeof(gr_complex));
        d_counters.samples += count;
        if (d_next_time_s)
            *d_next_time_s += count / d_sample_rate;
        consume_each(count);
        return count;
    }

private:
    bool has_heard() const
    {
        const auto reader = detail()->input(0);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->buffer()->nitems_written() > 0;
    }

    void repeat_missed_start()
    {
        if (!d_start_again || has_heard() || !d_start_watchdog.has_expired())
            return;
        d_start_watchdog.feed();
        try {
            d_start_again();
        } catch (const std::exception& error) {
            // The other watchdog will end the run.
            d_logger->warn("cannot start the radio again: {:s}", error.what());
        }
    }

    long double samples_left() const
    {
        return std::min<long double>(d_most_samples - d_counters.samples -
                                         d_counters.lost_samples,
                                     (d_end_s - d_next_time_s.value_or(0)) * d_sample_rate);
    }

    //! Reads an rx_time tag on the first sample, and returns the samples before the next one.
    int follow_time(int count)
    {
        const uint64_t first = nitems_read(0);
        get_tags_in_range(d_tags, 0, first, first + count, d_time_key);
        for (const tag_t& tag : d_tags) {
            if (tag.offset > first)
                return static_cast<int>(tag.offset - first);
            const auto time_s = tagged_time(tag);
            // A retune brings a tag too, but no jump.
            if (time_s && d_next_time_s) {
                const long double jump = std::round((*time_s - *d_next_time_s) * d_sample_rate);
                d_counters.overflows += jump > 0;
                d_counters.lost_samples += static_cast<uint64_t>(std::max(jump, 0.0L));
            }
            d_next_time_s = time_s;
        }
        return count;
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const long double d_sample_rate;
    mutable std::mutex d_mutex;
    watchdog d_watchdog;
    watchdog d_start_watchdog{missed_start_s};
    std::function<void()> d_start_again;
    bool d_is_starved = false;
    stream_counters d_counters;
    std::optional<long double> d_next_time_s;
    double d_end_s = INFINITY;
    long double d_most_samples = INFINITY;
    std::string d_failure;
    std::vector<tag_t> d_tags;
};

} // namespace

stream_monitor::sptr stream_monitor::make(int antennas, double sample_rate, double timeout_s)
{
    require_range("antennas", antennas, 1, limits::antennas);
    require_range("sample_rate", sample_rate, 1, 1e10);
    require_range("timeout_s", timeout_s, 0.5, 1e6);
    return gnuradio::make_block_sptr<stream_monitor_impl>(antennas, sample_rate, timeout_s);
}

} // namespace gr::ostbc
