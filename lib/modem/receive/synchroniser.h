// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"

namespace gr::ostbc {

/*!
 * \brief From samples to a captured frame, following timing and frequency as the samples come.
 *
 * It is the only stage that differs between waveforms. It follows one frame at a time:
 * acquire(), capture_header(), and once the header has set the frame's plan, capture_payload()
 * until that returns true.
 */
class synchroniser
{
public:
    virtual ~synchroniser() = default;

    //! Tunes to the frame's hint. False if there is no preamble. \p samples must reach
    //! waveform::header_reach(1) past the start.
    virtual bool acquire(const sample_span& samples, captured_frame& frame) = 0;

    //! Takes the slots before the plan's payload, for which \p samples must reach
    //! waveform::header_reach() of the plan's version.
    virtual void capture_header(const sample_span& samples, captured_frame& frame) = 0;

    //! Takes what it can of the samples before \p limit; true once it has the whole frame.
    virtual bool capture_payload(const sample_span& samples, int64_t limit,
                                 captured_frame& frame) = 0;

    //! The sample after the last that capture_payload() needed.
    virtual int64_t end() const = 0;

    //! Undoes a filter that all transmit antennas share. False if there is none to undo.
    virtual bool equalise(captured_frame&) { return false; }

    //! The channel in each period of a tuned frame's preamble, as [rx][tx]: the strongest path.
    virtual void observe_preamble(const sample_span& samples, const captured_frame& frame,
                                  observation_series& periods) = 0;
};

} // namespace gr::ostbc
