// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/ostbc/burst_timer.h>
#include <gnuradio/ostbc/limits.h>

#include "blocks/burst_reports.h"
#include "blocks/radio_time.h"
#include "blocks/tags.h"
#include "blocks/watchdog.h"
#include "support/require.h"

#include <atomic>
#include <cstring>
#include <mutex>
#include <thread>

namespace gr::ostbc {
namespace {

using seconds = std::chrono::duration<double>;

// Asking a radio for its time takes a round trip, so the host's clock fills in between.
constexpr seconds between_readings(0.02);
// Then messages are handled, and a request to stop is heard.
constexpr seconds longest_wait(0.2);
// The sink passes an acknowledgement on up to 100 ms late, and a busy host later still.
constexpr double last_ack_patience_s = 1;
// A USRP source in the same flowgraph starts to listen after 0.1 s.
constexpr double first_burst_delay_s = 0.15;

class burst_timer_impl : public burst_timer
{
public:
    burst_timer_impl(int antennas, double sample_rate, clock radio_time, double lead_s,
                     double gap_s, double timeout_s, const std::string& length_tag_key)
        : gr::block("ostbc_burst_timer",
                    io_signature::make(antennas, antennas, sizeof(gr_complex)),
                    io_signature::make(antennas, antennas, sizeof(gr_complex))),
          d_sample_rate(sample_rate), d_radio_time(std::move(radio_time)), d_lead_s(lead_s),
          d_gap_s(gap_s), d_length_key(pmt::intern(length_tag_key)),
          d_reports(antennas, sample_rate), d_clock_watchdog(timeout_s),
          d_ack_watchdog(timeout_s)
    {
        set_tag_propagation_policy(TPP_DONT);
        const pmt::pmt_t port = pmt::intern("async_msgs");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            d_reports.add(message);
            d_answer_due_s = d_left > 0 ? std::optional(d_end_s) : std::nullopt;
        });
    }

    burst_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        burst_counters result = d_reports.totals();
        result.bursts = d_bursts;
        result.samples = d_samples;
        return result;
    }

    void finish() override { d_should_finish = true; }
    bool is_finished() const override { return d_is_finished; }

    std::string failure() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_bursts > 0 && !d_is_finished)
            now();
        return d_failure;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_is_finished = false;
        d_clock_watchdog.feed();
        return true;
    }

    bool stop() override
    {
        d_is_finished = true;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), is_ending() ? 0 : 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        int count = std::min(room, *std::min_element(available.begin(), available.end()));
        std::unique_lock lock(d_mutex);
        if (!d_failure.empty())
            return WORK_DONE;
        if (is_ending()) {
            if (is_drained())
                return WORK_DONE;
            pause(lock);
            return 0;
        }
        if (count == 0 || (d_left == 0 && !await_burst(lock)))
            return 0;

        count = static_cast<int>(std::min<uint64_t>(count, d_left));
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags)
            if (tag.key != d_time_key)
                add_item_tag(0, tag);
        d_left -= count;
        d_samples += count;
        lock.unlock();
        for (size_t antenna = 0; antenna < in.size(); antenna++)
            std::memcpy(out[antenna], in[antenna], count * sizeof(gr_complex));
        consume_each(count);
        return count;
    }

private:
    bool is_ending() const
    {
        return (d_should_finish && d_left == 0) || items_left(*this) == 0u;
    }

    bool is_drained()
    {
        const burst_counters seen = d_reports.totals();
        const bool expects_all = seen.late + seen.underflows + seen.sequence_errors == 0;
        const double patience_s =
            expects_all ? d_ack_watchdog.timeout_s() : last_ack_patience_s;
        // A burst that its source cut short is ended by the sink, when that stops.
        return d_left > 0 || seen.acknowledged >= d_bursts || now() > d_end_s + patience_s;
    }

    void pause(std::unique_lock<std::mutex>& lock) const
    {
        lock.unlock();
        std::this_thread::sleep_for(seconds(std::min(d_lead_s / 10, 0.01)));
        lock.lock();
    }

    //! It waits here, since the scheduler holds a block that has produced nothing until the
    //! sink's work() returns, and the sink spends its time waiting for room in the radio.
    bool await_burst(std::unique_lock<std::mutex>& lock)
    {
        const auto since = std::chrono::steady_clock::now();
        while (!begin_burst()) {
            if (d_should_finish || !d_failure.empty() ||
                std::chrono::steady_clock::now() - since > longest_wait)
                return false;
            pause(lock);
        }
        return true;
    }

    void fail(const std::string& reason)
    {
        if (!d_failure.empty())
            return;
        d_failure = reason;
        d_logger->error("{:s}", reason);
    }

    long double now()
    {
        if (std::chrono::steady_clock::now() - d_read_at > between_readings &&
            d_failure.empty())
            read_clock();
        return d_reading_s + seconds(std::chrono::steady_clock::now() - d_read_at).count();
    }

    void read_clock()
    {
        const long double before_s = d_reading_s;
        try {
            d_reading_s = d_radio_time();
        } catch (const std::exception& error) {
            fail(fmt::format("the radio has stopped answering ({})", error.what()));
        }
        d_read_at = std::chrono::steady_clock::now();
        if (d_reading_s != before_s)
            d_clock_watchdog.feed();
        if (d_clock_watchdog.has_expired())
            fail(fmt::format("the radio's clock has stood still for {} s",
                             d_clock_watchdog.timeout_s()));
        if (!d_answer_due_s || d_reading_s < *d_answer_due_s)
            d_ack_watchdog.feed();
        if (d_ack_watchdog.has_expired())
            fail(fmt::format("the radio has acknowledged nothing for {} s",
                             d_ack_watchdog.timeout_s()));
    }

    //! False while it is too early for the burst at the head of the input.
    bool begin_burst()
    {
        uint64_t length = 0;
        std::optional<long double> start_s;
        get_tags_in_window(d_tags, 0, 0, 1);
        for (const tag_t& tag : d_tags) {
            length = burst_length(tag, d_length_key).value_or(length);
            if (tag.key != d_time_key)
                continue;
            start_s = tagged_time(tag);
            if (!start_s)
                fail("tx_time must be a tuple of whole seconds and a fraction");
        }
        if (length == 0)
            fail(fmt::format("sample {} starts a burst, but has no length tag '{}'",
                             nitems_read(0), pmt::symbol_to_string(d_length_key)));

        const long double now_s = now();
        if (!start_s) {
            if (std::isinf(d_end_s))
                d_end_s = now_s + first_burst_delay_s - d_gap_s;
            // Half the lead is the least that is still trusted; after that, start afresh.
            const bool keeps_up = d_end_s + d_gap_s >= now_s + d_lead_s / 2;
            const long double wanted_s = keeps_up ? d_end_s + d_gap_s : now_s + d_lead_s;
            start_s = std::ceil(wanted_s * d_sample_rate - 0.25L) / d_sample_rate;
        }
        if (*start_s > now_s + d_lead_s + 1 / d_sample_rate || !d_failure.empty())
            return false;

        add_item_tag(0, nitems_written(0), d_time_key, time_tag_value(*start_s));
        d_left = length;
        const long double duration_s = length / d_sample_rate;
        d_reports.expect(*start_s + duration_s, duration_s);
        d_end_s = std::max(d_end_s, *start_s + duration_s);
        d_answer_due_s = d_answer_due_s.value_or(d_end_s);
        d_bursts++;
        return true;
    }

    const long double d_sample_rate;
    const clock d_radio_time;
    const double d_lead_s;
    const double d_gap_s;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    std::atomic<bool> d_should_finish = false;
    std::atomic<bool> d_is_finished = false;
    uint64_t d_left = 0; //!< of the burst under way
    std::vector<tag_t> d_tags;

    mutable std::mutex d_mutex;
    burst_reports d_reports;
    uint64_t d_bursts = 0;
    uint64_t d_samples = 0;
    long double d_end_s = -INFINITY; //!< of the last burst
    std::optional<long double> d_answer_due_s;
    long double d_reading_s = 0;
    std::chrono::steady_clock::time_point d_read_at;
    watchdog d_clock_watchdog;
    watchdog d_ack_watchdog;
    std::string d_failure;
};

} // namespace

burst_timer::sptr burst_timer::make(int antennas, double sample_rate, clock radio_time,
                                    double lead_s, double gap_s, double timeout_s,
                                    const std::string& length_tag_key)
{
    require_range("antennas", antennas, 1, limits::antennas);
    require_range("sample_rate", sample_rate, 1, 1e10);
    // The sink gives up on a send after a second.
    require_range("lead_s", lead_s, 1e-3, 0.9);
    require_range("gap_s", gap_s, 0, 3600);
    require_range("timeout_s", timeout_s, 0.5, 1e6);
    require(radio_time != nullptr, "radio_time must be a function");
    require(!length_tag_key.empty(), "length_tag_key cannot be empty");
    return gnuradio::make_block_sptr<burst_timer_impl>(
        antennas, sample_rate, std::move(radio_time), lead_s, gap_s, timeout_s, length_tag_key);
}

} // namespace gr::ostbc
