// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>

#include <functional>

namespace gr::ostbc {

struct stream_counters {
    uint64_t samples = 0; //!< per antenna
    uint64_t overflows = 0;
    uint64_t lost_samples = 0; //!< per antenna, in those overflows
};

/*!
 * \brief Passes a USRP source's streams on, counts its overflows, and can end them.
 *
 * An overflow is a jump in the rx_time tags: the source's own message comes at most once in
 * 750 ms. If no samples come for timeout_s, the streams end and failure() says why. A source
 * that produces nothing would not notice, so connect the port "source" to its "command" port:
 * the scheduler then ends it too.
 */
class OSTBC_API stream_monitor : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<stream_monitor>;

    static sptr make(int antennas, double sample_rate, double timeout_s = 5);

    virtual stream_counters counters() const = 0;
    //! Ends the streams at this time of the radio's clock; at once, if it has passed.
    virtual void finish_at(double time_s) = 0;
    //! Ends the streams once they have covered this long, overflows included.
    virtual void finish_after(double duration_s) = 0;
    //! Empty while all is well.
    virtual std::string failure() const = 0;
    //! A radio that gets its start command too late sends nothing, and gr-uhd does not try
    //! again. \p start_again is called when no sample has come a second after a start. Set it
    //! beforehand.
    virtual void on_missed_start(std::function<void()> start_again) = 0;
};

} // namespace gr::ostbc
