// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frequency_smoother.h"
#include "modem/receive/observations.h"
#include "modem/receive/preamble_detector.h"

namespace gr::ostbc {

class side_information;

//! Where a frame may be.
struct frame_hint {
    detection found;
    std::shared_ptr<side_information> known = {}; //!< only for an ideal receiver
};

//! What brings each antenna's samples to slots: gain (sample - dc) exp(-2 pi j cfo (n -
//! start)).
struct frame_tuning {
    //! The sample from which waveform::slot_centre() counts.
    double start = 0;
    double cfo_cycles = 0; //!< per sample
    std::vector<gr_complex> dc;
    std::vector<float> gain; //!< which brings the noise to power 1
};

//! Turns sample numbers into seconds.
struct stream_clock {
    int64_t sample = 0;
    //! The time of that sample, in two parts, since seconds of today leave a double 0.2 us.
    uint64_t whole_s = 0;
    double fraction_s = 0;
    double rate = 1;

    double seconds_at(double at) const { return whole_s + (fraction_s + (at - sample) / rate); }
};

//! All that the stages after the synchroniser need of one frame. They may run on it again, or
//! on another thread.
struct captured_frame {
    explicit captured_frame(int rx_antennas) : slots(rx_antennas), samples(rx_antennas)
    {
        tuning.dc.resize(rx_antennas);
        tuning.gain.resize(rx_antennas);
    }

    frame_hint hint;
    stream_clock clock;
    frame_header header{};
    frame_plan plan;

    //! Whether the members from here to `samples` hold this frame.
    bool is_synchronised = false;
    bool is_doubtful = false; //!< noise might have passed for this preamble
    frame_tuning tuning;
    stream_buffers slots; //!< [rx][slot][data carrier], with noise of power 1

    /*!
     * Training with Walsh row q shows g_q = sum over t of walsh(t, q) h_t / sqrt(antennas). The
     * series together hold [row][rx][carrier of the band]: a series has the rows that are seen
     * at the same times. Weights are those before the smoother.
     */
    std::vector<observation_series> training;
    std::shared_ptr<const frequency_smoother> smoother; //!< none for one carrier

    //! The phase that was taken off each slot beyond the tuning's, in cycles: a steady part per
    //! slot, and what a tracker added to each.
    double rotation = 0;
    std::vector<double> tracked_cycles;
    //! Per sample: the tuning's and the tracked together.
    double cfo_cycles = 0;

    //! As they came, from some periods before the burst up to `end`, unless it is too long.
    sample_copy samples;
    bool keeps_samples = false;
    int64_t end = 0;

    void complete_samples(const sample_span& stream)
    {
        if (keeps_samples)
            samples.extend(stream, end);
    }

    int rx_antennas() const { return static_cast<int>(slots.size()); }

    void make_room_for_slots()
    {
        for (auto& row : slots)
            row.resize(std::max(row.size(), plan.slots() * plan.carriers));
    }
};

} // namespace gr::ostbc
