// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

#include <functional>

namespace gr::ostbc {

//! Samples in, packets out. Its results do not depend on how the samples are cut.
class receiver
{
public:
    //! Gets every frame with a sound header, and its equalised symbols.
    using handler = std::function<void(const received_packet&, const soft_symbols&)>;

    receiver(const code& c, int rx_antennas, const modem_config& config, handler deliver);

    void push(const gr_complex* const* in, size_t count);

    //! The next sample is at \p time_s and does not follow on from the last.
    void restart(double time_s);
    void set_sample_rate(double sample_rate);

    //! For an ideal receiver, before the burst's samples. Its times count this one's samples.
    void expect(const channel_truth& truth);

    const rx_counters& counters() const { return d_counters; }

private:
    static constexpr size_t chunk = 4096;
    static constexpr double no_frame = -std::numeric_limits<double>::infinity();

    void admit(const gr_complex* const* in, size_t count);
    void follow_frames();
    bool is_worth_trying(int64_t now) const;
    double period_samples() const;
    void try_header(const frame_hint& hint);
    void finish_frame();
    void describe_channel(double level);

    std::unique_ptr<waveform> d_layout;
    modem_config d_config;
    handler d_deliver;
    sample_window d_window;
    preamble_detector d_detector;
    bit_coder d_coder;
    std::deque<preamble_detector::detection> d_detections;
    std::deque<frame_hint> d_hints;

    // The search goes on during a frame, so that one which was cut off cannot hide the next.
    std::unique_ptr<demodulator> d_current;
    std::unique_ptr<demodulator> d_spare;
    std::optional<frame_header> d_header;
    double d_frame_end = no_frame;

    soft_symbols d_symbols;
    frame_measurements d_measured;
    received_packet d_packet;
    rx_counters d_counters;
    std::vector<power_tally> d_levels;
    int64_t d_clock_sample = 0;
    double d_clock_time_s = 0;
};

//! The likely reason for lost packets; empty if nothing looks wrong.
std::string diagnose(const rx_counters& counters);

} // namespace gr::ostbc
