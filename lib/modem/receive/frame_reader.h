// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frame_combiner.h"
#include "modem/receive/frame_reading.h"
#include "modem/receive/pilot_estimator.h"

namespace gr::ostbc {

//! One pass of a captured frame through channel estimator, combiner and error correction.
class frame_reader
{
public:
    frame_reader(const waveform& layout, int rx_antennas);

    //! Sets the frame's header if it is sound.
    frame_header::verdict read_header(captured_frame& frame);

    //! Sets all of \p reading. Returns whether the CRC holds.
    bool read_payload(const captured_frame& frame, frame_reading& reading);

    //! In the last read_payload(), the channel changed faster than its pilots came.
    bool is_undersampled(const captured_frame& frame) const
    {
        return !frame.hint.known && d_pilots.is_undersampled();
    }

    // The last steps alone, for a caller that has its own symbols.

    //! \p symbols holds all the copies, and is overwritten.
    frame_header::verdict decode_header(soft_symbols& symbols, captured_frame& frame);
    bool decode_payload(const captured_frame& frame, frame_reading& reading);
    bit_coder& coder() { return d_coder; }

private:
    channel_estimator& estimator_of(const captured_frame& frame);
    void combine(const captured_frame& frame, size_t codeword, size_t count, gr_complex* x,
                 float* gain);
    void measure(const captured_frame& frame, channel_estimator& estimator,
                 frame_reading& reading);

    const waveform& d_layout;
    pilot_estimator d_pilots;
    frame_combiner d_combiner;
    bit_coder d_coder;
    motion_meter d_meter;
    volk::vector<gr_complex> d_channel;
    volk::vector<gr_complex> d_ramp;
    soft_symbols d_header;
};

} // namespace gr::ostbc
