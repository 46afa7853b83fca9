// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/burst_timer.h>

#include <cmath>
#include <deque>

namespace gr::ostbc {

//! Makes counts of bursts from a USRP sink's messages, which speak of packets and channels.
class burst_reports
{
public:
    burst_reports(int channels, double sample_rate)
        : d_half_sample_s(0.5 / sample_rate), d_channels(channels)
    {
    }

    void expect(long double end_s, double duration_s);
    //! Anything but a message of the sink's is ignored.
    void add(const pmt::pmt_t& message);
    //! All but `bursts` and `samples`.
    burst_counters totals() const;

private:
    struct burst {
        long double end_s;
        double duration_s;
    };

    struct channel {
        burst_counters seen;
        //! Since the last acknowledgement.
        bool is_behind = false;
        long double last_trouble_s = -INFINITY;
    };

    void add(channel& c, const std::string& code, long double time_s) const;
    double duration_of_burst_ending_near(long double time_s) const;

    const pmt::pmt_t d_channel_key = pmt::intern("channel");
    const pmt::pmt_t d_code_key = pmt::intern("event_code");
    const pmt::pmt_t d_time_key = pmt::intern("time_spec");
    const double d_half_sample_s;
    std::vector<channel> d_channels;
    std::deque<burst> d_recent;
};

} // namespace gr::ostbc
