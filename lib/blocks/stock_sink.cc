// SPDX-License-Identifier: GPL-3.0-or-later
// Only virtual and inline functions of gr-uhd and UHD are called, so neither library is linked.
#include "blocks/stock_sink.h"

#include "blocks/buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/uhd/usrp_sink.h>

namespace gr::ostbc {
namespace {

// As burst_timer's default.
constexpr double lead_s = 0.1;
constexpr double most_buffer_samples = 1 << 21;

std::shared_ptr<gr::uhd::usrp_sink> as_usrp(const block_sptr& block)
{
    return std::dynamic_pointer_cast<gr::uhd::usrp_sink>(block);
}

} // namespace

std::unique_ptr<stock_sink> stock_sink::after(gr::block& source,
                                              std::unique_ptr<stock_sink> known)
{
    for (const block_sptr& follower : followers_of(source)) {
        const auto usrp = as_usrp(follower);
        if (!usrp)
            continue;
        const double rate = usrp->get_samp_rate();
        // The bursts within the lead must have somewhere to wait.
        widen_outputs(source, std::llround(std::min(lead_s * rate, most_buffer_samples)));
        if (known && known->d_sink.lock() == follower && known->d_sample_rate == rate) {
            known->d_schedule.restart();
            return known;
        }
        known.reset();
        return std::make_unique<stock_sink>(source, follower, rate);
    }
    return nullptr;
}

stock_sink::stock_sink(gr::block& source, const block_sptr& sink, double sample_rate)
    : d_sink(sink), d_sample_rate(sample_rate), d_subscription(sink, source),
      d_schedule(sink->detail()->ninputs(), sample_rate,
                 std::min(lead_s, most_buffer_samples / sample_rate), 0),
      d_needs_times(sink->detail()->ninputs() > 1)
{
}

std::optional<burst_schedule::slot> stock_sink::place(const burst_schedule::request& burst)
{
    d_needs_times |= burst.time_s.has_value();
    const auto usrp = as_usrp(d_sink.lock());
    if (!d_needs_times || !usrp)
        return std::nullopt;
    if (d_clock.wants_reading()) {
        const ::uhd::time_spec_t time = usrp->get_time_now();
        if (d_clock.set(static_cast<long double>(time.get_full_secs()) + time.get_frac_secs()))
            d_schedule.forget_times();
    }
    const burst_schedule::slot slot = d_schedule.propose(burst, d_clock.now_s());
    d_schedule.book(burst, slot);
    return slot;
}

void stock_sink::report(const pmt::pmt_t& message) { d_schedule.reports().add(message); }

} // namespace gr::ostbc
