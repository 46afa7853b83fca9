// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/ostbc/burst_timer.h>
#include <gnuradio/ostbc/limits.h>

#include "blocks/buffers.h"
#include "blocks/burst_schedule.h"
#include "blocks/radio_clock.h"
#include "blocks/radio_time.h"
#include "blocks/subscription.h"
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

// Then messages are handled, and a request to stop is heard.
constexpr seconds longest_wait(0.05);
// The sink passes an acknowledgement on up to 100 ms late, and a busy host later still.
constexpr double last_ack_patience_s = 1;

class burst_timer_impl : public burst_timer
{
public:
    burst_timer_impl(int antennas, double sample_rate, clock radio_time, double lead_s,
                     double gap_s, double timeout_s, const std::string& length_tag_key)
        : gr::block("ostbc_burst_timer",
                    io_signature::make(antennas, antennas, sizeof(gr_complex)),
                    io_signature::make(antennas, antennas, sizeof(gr_complex))),
          d_sample_rate(sample_rate), d_radio_time(std::move(radio_time)), d_lead_s(lead_s),
          d_length_key(pmt::intern(length_tag_key)),
          d_schedule(antennas, sample_rate, lead_s, gap_s), d_clock_watchdog(timeout_s),
          d_ack_watchdog(timeout_s)
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(report_subscription::port());
        set_msg_handler(report_subscription::port(), [this](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            d_schedule.reports().add(message);
            d_answer_due_s = is_passing() ? std::optional(d_schedule.end_s()) : std::nullopt;
        });
    }

    burst_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        burst_counters result = d_schedule.counters();
        result.samples = d_samples;
        return result;
    }

    void finish() override { d_should_finish = true; }
    bool is_finished() const override { return d_is_finished; }

    std::string failure() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_samples > 0 && !d_is_finished)
            now();
        return d_failure;
    }

    // A restart empties the buffers, and the sink has ended the burst that was under way.
    bool start() override
    {
        d_keeper.keep(*this);
        keep_buffer_sizes(*this);
        if (d_has_started)
            discard_old_end_notices(*this);
        for (const block_sptr& follower : followers_of(*this))
            if (!d_subscription && follower->name() == "usrp_sink")
                d_subscription.emplace(follower, *this);
        const std::lock_guard lock(d_mutex);
        d_is_finished = false;
        d_is_resuming = std::exchange(d_has_started, true);
        d_was_cut_off = true;
        d_left = d_to_skip = 0;
        d_wanted = 1;
        d_answer_due_s.reset();
        d_schedule.restart();
        d_clock.expire();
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
        std::fill(required.begin(), required.end(), is_ending() ? 0 : d_wanted);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int held = *std::min_element(available.begin(), available.end());
        std::unique_lock lock(d_mutex);
        if (!d_failure.empty())
            return WORK_DONE;
        if (is_ending()) {
            if (is_drained())
                return WORK_DONE;
            pause(lock);
            return 0;
        }
        if (held == 0 || (d_is_resuming && !find_next_burst(held)) ||
            (d_left + d_to_skip == 0 && !await_burst(lock, in, held)))
            return 0;

        const int skipped = static_cast<int>(std::min<uint64_t>(held, d_to_skip));
        const int count =
            static_cast<int>(std::min<uint64_t>(std::min(room, held - skipped), d_left));
        if (is_passing())
            pass_tags_on(skipped, count);
        d_to_skip -= skipped;
        d_left -= count;
        d_samples += count;
        lock.unlock();
        for (size_t antenna = 0; antenna < in.size(); antenna++)
            std::memcpy(out[antenna], static_cast<const gr_complex*>(in[antenna]) + skipped,
                        count * sizeof(gr_complex));
        consume_each(skipped + count);
        return count;
    }

private:
    bool is_passing() const { return d_left > 0; }

    bool is_ending() const
    {
        return (d_should_finish && !is_passing()) ||
               items_left(*this).value_or(UINT64_MAX) < static_cast<uint64_t>(d_wanted);
    }

    bool is_drained()
    {
        // A burst that its source cut short is ended by the sink, when that stops.
        if (is_passing() || !d_schedule.reports().has_open_bursts())
            return true;
        // A radio in trouble can lose reports too.
        const bool expects_all =
            !d_was_cut_off && std::isinf(d_schedule.reports().last_trouble_s());
        return now() > d_schedule.end_s() +
                           (expects_all ? d_ack_watchdog.timeout_s() : last_ack_patience_s);
    }

    void pause(std::unique_lock<std::mutex>& lock) const
    {
        lock.unlock();
        std::this_thread::sleep_for(seconds(std::min(d_lead_s / 10, 0.01)));
        lock.lock();
    }

    //! After a restart, a source may go on with the rest of a burst. False while that is
    //! dropped.
    bool find_next_burst(int held)
    {
        get_tags_in_window(d_tags, 0, 0, held, d_length_key);
        const uint64_t rest = d_tags.empty() ? held : d_tags.front().offset - nitems_read(0);
        consume_each(static_cast<int>(rest));
        d_is_resuming = rest > 0;
        return !d_is_resuming;
    }

    //! Those of skipped samples move to the first one that is sent.
    void pass_tags_on(int skipped, int count)
    {
        get_tags_in_window(d_tags, 0, 0, skipped + count);
        for (tag_t& tag : d_tags) {
            if (tag.key == d_time_key || tag.key == d_length_key)
                continue;
            tag.offset = nitems_written(0) +
                         std::max<uint64_t>(tag.offset - nitems_read(0), skipped) - skipped;
            add_item_tag(0, tag);
        }
    }

    //! It waits here, since the scheduler holds a block that has produced nothing until the
    //! sink's work() returns, and the sink spends its time waiting for room in the radio.
    bool await_burst(std::unique_lock<std::mutex>& lock, const gr_vector_const_void_star& in,
                     int held)
    {
        const auto burst = read_request(in, held);
        const auto since = std::chrono::steady_clock::now();
        while (burst && !begin_burst(*burst)) {
            if (d_should_finish || !d_failure.empty() ||
                std::chrono::steady_clock::now() - since > longest_wait)
                return false;
            pause(lock);
        }
        return burst.has_value();
    }

    //! The burst at the head of the input; empty if more of it must come first, or if it is
    //! bad.
    std::optional<burst_schedule::request> read_request(const gr_vector_const_void_star& in,
                                                        int held)
    {
        burst_schedule::request burst = {0};
        get_tags_in_window(d_tags, 0, 0, 1);
        for (const tag_t& tag : d_tags) {
            burst.samples = burst_length(tag, d_length_key).value_or(burst.samples);
            if (tag.key != d_time_key)
                continue;
            burst.time_s = tagged_time(tag);
            if (!burst.time_s)
                fail("tx_time must be a tuple of whole seconds and a fraction");
        }
        if (burst.samples == 0)
            fail(fmt::format("sample {} starts a burst, but has no length tag '{}'",
                             nitems_read(0), pmt::symbol_to_string(d_length_key)));
        if (!d_failure.empty())
            return std::nullopt;

        const int head = static_cast<int>(
            burst.time_s ? std::min({d_schedule.guard_samples(), burst.samples, longest_head})
                         : 0);
        d_wanted = held < head ? head : 1;
        if (held < head)
            return std::nullopt;
        burst.leading_zeros = head;
        for (const void* antenna : in) {
            const auto* first = static_cast<const gr_complex*>(antenna);
            burst.leading_zeros = std::find_if(first, first + burst.leading_zeros,
                                               [](gr_complex x) { return x != 0.0f; }) -
                                  first;
        }
        return burst;
    }

    //! False while it is too early.
    bool begin_burst(const burst_schedule::request& burst)
    {
        const long double now_s = now();
        const burst_schedule::slot place = d_schedule.propose(burst, now_s);
        // Even one that seems hopeless waits, for the radio may catch up meanwhile.
        if (place.start_s > now_s + d_lead_s + 1 / d_sample_rate || !d_failure.empty())
            return false;
        d_schedule.book(burst, place);
        d_to_skip = place.is_hopeless ? burst.samples : place.skipped;
        d_left = burst.samples - d_to_skip;
        if (place.is_hopeless)
            return true;
        add_item_tag(0, nitems_written(0), d_time_key, time_tag_value(place.start_s));
        add_item_tag(0, nitems_written(0), d_length_key,
                     pmt::from_long(static_cast<long>(d_left)));
        d_answer_due_s = d_answer_due_s.value_or(d_schedule.end_s());
        d_was_cut_off = false;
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
        if (d_clock.wants_reading() && d_failure.empty())
            read_clock();
        return d_clock.now_s();
    }

    void read_clock()
    {
        const long double before_s = d_clock.last_reading_s();
        long double reading_s = before_s;
        try {
            reading_s = d_radio_time();
        } catch (const std::exception& error) {
            fail(fmt::format("the radio has stopped answering ({})", error.what()));
        }
        if (d_clock.set(reading_s)) {
            d_schedule.forget_times();
            d_answer_due_s.reset();
        }
        if (reading_s != before_s)
            d_clock_watchdog.feed();
        if (d_clock_watchdog.has_expired())
            fail(fmt::format("the radio's clock has stood still for {} s",
                             d_clock_watchdog.timeout_s()));
        if (!d_answer_due_s || reading_s < *d_answer_due_s)
            d_ack_watchdog.feed();
        if (d_ack_watchdog.has_expired())
            fail(fmt::format("the radio has acknowledged nothing for {} s",
                             d_ack_watchdog.timeout_s()));
    }

    //! That is searched for zeros. The smallest buffer holds several times as much.
    static constexpr uint64_t longest_head = 128;

    const long double d_sample_rate;
    const clock d_radio_time;
    const double d_lead_s;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    detail_keeper d_keeper;
    std::optional<report_subscription> d_subscription;
    std::atomic<bool> d_should_finish = false;
    std::atomic<bool> d_is_finished = false;
    bool d_has_started = false;
    bool d_is_resuming = false;
    bool d_was_cut_off = false; //!< the last burst was booked before a restart
    int d_wanted = 1;           //!< input samples, to get any further
    uint64_t d_to_skip = 0;     //!< of the burst under way, before those that are left to send
    uint64_t d_left = 0;
    std::vector<tag_t> d_tags;

    mutable std::mutex d_mutex;
    burst_schedule d_schedule;
    uint64_t d_samples = 0;
    std::optional<long double> d_answer_due_s;
    radio_clock d_clock;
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
