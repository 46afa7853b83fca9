// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frame_reader.h"
#include "modem/receive/synchroniser.h"
#include "modem/rescue/conditioner.h"
#include "modem/rescue/decision_tracker.h"

namespace gr::ostbc {

//! The second pass, for a frame whose header or payload failed: cleans its samples, captures it
//! anew, and reads it with decisions. Its result depends on that frame alone.
class frame_rescue
{
public:
    //! \p reader is used, and overwritten.
    frame_rescue(const waveform& layout, int rx_antennas, frame_reader& reader);

    /*!
     * \brief From the frame's samples, which reach past the longest header.
     *
     * A sound header is set in the frame. If it took cleaning, the frame's hint is corrected
     * and it is no longer synchronised. \p evidence gets the motion and the interference.
     * \return nothing if no frame was found
     */
    std::optional<frame_header::verdict> read_header(captured_frame& frame,
                                                     frame_reading& evidence);

    //! \p reading is that of the first pass, if the frame is synchronised. Returns false if
    //! there is still none.
    bool read_payload(captured_frame& frame, frame_reading& reading);

    //! For a frame with its samples, that decoded although its pilots missed much of the
    //! motion.
    void measure_fast_motion(const captured_frame& frame, frame_reading& reading);

private:
    const findings& clean(const captured_frame& frame, size_t lead_in);
    void drop_blanked_training(const findings& found);
    frame_header::verdict try_headers();
    bool capture_cleaned(const captured_frame& frame, const findings& found);
    bool try_harder(captured_frame& frame, bool is_hopeless);
    bool track_and_decode(const captured_frame& frame);
    void describe(const findings& found, frame_reading& reading) const;
    void measure_preamble(const sample_span& samples, const captured_frame& frame,
                          channel_motion& motion);

    const waveform& d_layout;
    frame_reader& d_reader;
    conditioner d_conditioner;
    std::unique_ptr<synchroniser> d_synchroniser;
    decision_tracker d_tracker;
    motion_meter d_meter;
    captured_frame d_cleaned;
    frame_reading d_reading;
    observation_series d_periods;
    volk::vector<gr_complex> d_symbols;
};

} // namespace gr::ostbc
