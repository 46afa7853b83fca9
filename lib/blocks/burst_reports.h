// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/burst_timer.h>

#include <cmath>
#include <deque>
#include <map>

namespace gr::ostbc {

/*!
 * \brief Works out what became of each burst from a USRP sink's messages.
 *
 * Those name no burst. They give a channel, and the radio's time when something happened. A
 * channel sends its bursts in order, so when it is in trouble at some time, every burst that
 * should have begun by then and is not yet acknowledged is lost.
 */
class burst_reports
{
public:
    //! Bursts are at least \p guard_s apart.
    burst_reports(int channels, double sample_rate, double guard_s);

    void expect(long double start_s, long double end_s);
    //! Anything but a message of the sink's is ignored.
    void add(const pmt::pmt_t& message);
    //! The flowgraph has been restarted, so the open bursts may never have reached the radio.
    void note_restart();
    //! No more reports will come of the open bursts.
    void give_up();

    //! All but `bursts` and `samples`.
    const burst_counters& totals() const { return d_totals; }
    bool has_open_bursts() const { return d_open > 0; }
    long double last_trouble_s() const { return d_last_trouble_s; }
    //! When the radio will have thrown the late bursts away, at the latest.
    long double behind_until_s() const;

private:
    using cause = uint64_t burst_counters::*;

    struct burst {
        long double start_s, end_s;
        size_t acknowledgements = 0;
        bool is_open = true;
        bool saw_restart = false;
    };

    //! Bursts are numbered from 0.
    struct channel {
        uint64_t next = 0;    //!< the first burst that is neither acknowledged nor lost here
        uint64_t backlog = 0; //!< the first that behind_until_s does not allow for
        long double behind_until_s = -INFINITY;
        uint64_t sequence_errors = 0;
    };

    burst& at(uint64_t number) { return d_bursts[number - d_first]; }
    uint64_t expected() const { return d_first + d_bursts.size(); }
    void add(channel& c, const std::string& code, long double time_s);
    void acknowledge(channel& c, long double time_s);
    void lose_until(channel& c, long double time_s, cause of_the_last);
    void lose(burst& b, cause why);
    void estimate_backlog(channel& c, long double time_s);

    const pmt::pmt_t d_channel_key = pmt::intern("channel");
    const pmt::pmt_t d_code_key = pmt::intern("event_code");
    const pmt::pmt_t d_time_key = pmt::intern("time_spec");
    const size_t d_channel_count;
    const double d_guard_s;
    const double d_ack_tolerance_s;
    //! By the index in the reports. On a B200 that is the radio's and on an N200 the board's.
    std::map<uint64_t, channel> d_channels;
    std::deque<burst> d_bursts;
    uint64_t d_first = 0;
    uint64_t d_open = 0;
    long double d_last_trouble_s = -INFINITY;
    burst_counters d_totals;
};

} // namespace gr::ostbc
