// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>

#include <functional>

namespace gr::ostbc {

//! What a burst_timer has been given, and what became of it. Once the radio has reported on it,
//! a burst counts as one of acknowledged, underflows, late and interrupted, unless it was lost
//! to a sequence error.
struct burst_counters {
    uint64_t bursts = 0;
    uint64_t samples = 0;      //!< per antenna
    uint64_t acknowledged = 0; //!< bursts that went out whole on every channel
    uint64_t underflows = 0;   //!< bursts that ran dry on the air
    //! Bursts that missed their time, even if the radio then sent their end.
    uint64_t late = 0;
    uint64_t sequence_errors =
        0;                    //!< packets lost on the way to the radio, on the worst channel
    uint64_t interrupted = 0; //!< bursts lost when the flowgraph was stopped or locked
};

/*!
 * \brief Gives each length-tagged burst a tx_time, and holds it back until the radio's clock
 * is near that time.
 *
 * A radio cannot send bursts that touch, so they are at least 8 samples and 5 us apart. After a
 * late burst there is a pause in which the radio can catch up.
 *
 * A burst that has a tx_time tag keeps it. If it follows the one before too closely, it loses
 * leading zeros, and is put off by what those do not cover. If it overlaps that one, or falls
 * where the radio is still catching up, it is not sent and counts as late.
 *
 * Tags are read on input 0, as a USRP sink reads them. Connect the sink's "async_msgs" port to
 * this block's: at the end of its input it then waits for the last acknowledgement, which would
 * be lost if the sink stopped.
 */
class OSTBC_API burst_timer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<burst_timer>;
    //! The radio's time in seconds. It may throw.
    using clock = std::function<long double()>;

    /*!
     * \param sample_rate the radio's actual rate
     * \param lead_s how long before its time a burst is passed on
     * \param gap_s silence between bursts; 0 is the least that is safe
     * \param timeout_s a radio that shows no life for this long has failed
     */
    static sptr make(int antennas, double sample_rate, clock radio_time, double lead_s = 0.1,
                     double gap_s = 0, double timeout_s = 5,
                     const std::string& length_tag_key = "packet_len");

    virtual burst_counters counters() const = 0;
    //! Lets the burst under way end, and then ends the stream.
    virtual void finish() = 0;
    //! The stream has ended, and its last burst has had its time.
    virtual bool is_finished() const = 0;
    //! Empty while all is well. Call it now and then: a stuck sink stops this block's thread.
    virtual std::string failure() = 0;
};

} // namespace gr::ostbc
