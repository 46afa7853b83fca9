// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frame_reader.h"

#include <gnuradio/ostbc/packet.h>

namespace gr::ostbc {

class frame_rescue;

//! A frame on its way from the synchroniser to the user.
struct frame_job {
    explicit frame_job(int rx_antennas) : frame(rx_antennas) {}

    captured_frame frame;
    //! False if its samples could not be synchronised; the rest then means nothing.
    bool has_packet = false;
    frame_reading reading;
    received_packet packet;
};

//! All the stages after the synchroniser. It keeps nothing from one frame to the next, so any
//! of several decoders gives the same packet.
class frame_decoder
{
public:
    frame_decoder(const waveform& layout, int rx_antennas);
    ~frame_decoder();

    frame_header::verdict read_header(captured_frame& frame);
    //! See frame_rescue::read_header().
    std::optional<frame_header::verdict> rescue_header(frame_job& job);

    //! \p stream has the samples that the frame has yet to copy, if there are any.
    void decode(frame_job& job, const sample_span* stream = nullptr);

private:
    frame_rescue& rescue();

    const waveform& d_layout;
    int d_rx_antennas;
    frame_reader d_reader;
    std::unique_ptr<frame_rescue> d_rescue; //!< made when first needed
};

//! Whether a frame that failed gets a second pass. An ideal receiver's does only if it was not
//! told everything.
bool deserves_rescue(const captured_frame& frame);

} // namespace gr::ostbc
