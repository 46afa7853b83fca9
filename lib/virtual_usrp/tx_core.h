// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/product.h"

#include <algorithm>

namespace gr::ostbc::virtual_usrp {

/*!
 * \brief The timing of one channel's transmit state machine, in ticks of the master clock.
 *
 * It follows radio_tx_core.v (RFNoC), new_tx_control.v (B200) and vita_tx_control.v (N200),
 * each with UHD's default policy: a late packet is thrown away, and the next one is tried.
 * Only a packet that finds the machine idle has its time checked.
 */
class tx_core
{
public:
    tx_core(family kind, int64_t decimation) : d_kind(kind), d_decimation(decimation) {}

    bool is_sending() const { return d_is_sending; }
    //! When the samples taken so far run out; if idle, when it can look at another packet.
    int64_t busy_until() const { return d_busy_until; }
    //! The earliest time that a packet can keep, if it comes at \p arrival.
    int64_t ready_at(int64_t arrival) const { return std::max(arrival, d_busy_until); }

    void begin(int64_t time)
    {
        d_busy_until = time;
        d_is_sending = true;
    }

    void send(int64_t samples) { d_busy_until += samples * d_decimation; }

    //! After the end of a burst, or an underflow.
    void end()
    {
        d_is_sending = false;
        d_busy_until += turnaround_ticks();
    }

    void discard(int64_t arrival, int64_t samples)
    {
        d_busy_until = ready_at(arrival) + discard_ticks(samples);
    }

private:
    //! The states between one burst's last sample and the check of the next one's time.
    int64_t turnaround_ticks() const
    {
        return d_kind == family::rfnoc ? 3 : d_kind == family::n200 ? 2 : 1;
    }

    //! Each throws away a word a tick. A B200's word is two samples. RFNoC's up-converter comes
    //! first and makes d_decimation packets of each, which pass two states before they go.
    int64_t discard_ticks(int64_t samples) const
    {
        return d_kind == family::rfnoc  ? (samples + 2) * d_decimation
               : d_kind == family::n200 ? samples + 2
                                        : (samples + 1) / 2 + 1;
    }

    family d_kind;
    int64_t d_decimation;
    bool d_is_sending = false;
    int64_t d_busy_until = 0;
};

} // namespace gr::ostbc::virtual_usrp
