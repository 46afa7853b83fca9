// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/burst_schedule.h"
#include "blocks/radio_clock.h"
#include "blocks/subscription.h"

namespace gr::ostbc {

/*!
 * \brief Times the bursts of a block that feeds gr-uhd's sink with no burst_timer in between.
 *
 * Left alone, the channels of an untimed burst would each start when their data arrives, and an
 * untimed burst after a timed one would inherit a time that touches it.
 */
class stock_sink
{
public:
    //! For start(). Null if there is none; \p known is kept if it is still the one.
    static std::unique_ptr<stock_sink> after(gr::block& source,
                                             std::unique_ptr<stock_sink> known);

    stock_sink(gr::block& source, const block_sptr& sink, double sample_rate);

    //! Books a burst. Empty if it needs no time.
    std::optional<burst_schedule::slot> place(const burst_schedule::request& burst);
    void report(const pmt::pmt_t& message);

private:
    const std::weak_ptr<gr::block> d_sink;
    const double d_sample_rate;
    const report_subscription d_subscription;
    burst_schedule d_schedule;
    radio_clock d_clock;
    bool d_needs_times;
};

} // namespace gr::ostbc
