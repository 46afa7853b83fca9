// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"
#include "modem/receive/frame_combiner.h"
#include "modem/receive/motion_meter.h"
#include "modem/rescue/channel_interpolator.h"
#include "modem/rescue/codeword_fit.h"
#include "modem/rescue/noise_map.h"

namespace gr::ostbc {

/*!
 * \brief Channel and noise estimator and combiner in one, which learns from its own decisions.
 *
 * It follows channels that change faster than the pilots show, at about ten times the cost of
 * the plain pass. A frame is cut into segments, each of which gives one observation.
 */
class decision_tracker
{
public:
    decision_tracker(const waveform& layout, int rx_antennas);

    //! Gives all copies of the header of a frame whose plan ends there.
    void track_header(const captured_frame& frame, soft_symbols& header);

    //! \p header is one copy of the header's symbols, which serve as training.
    void track_payload(const captured_frame& frame, const volk::vector<gr_complex>& header,
                       soft_symbols& payload);

    //! Estimates again, from what the decoder made of the last result.
    void refine(const volk::vector<gr_complex>& expected, soft_symbols& payload);

    bool is_still() const { return d_interpolator.is_still(); }
    void read_motion(channel_motion& motion) const { d_meter.read(motion); }
    //! Of an antenna, in units of what the frame's tuning assumed.
    float noise_power(int antenna) const { return d_noise.antenna(antenna); }

private:
    struct segment {
        size_t codeword;
        size_t count;
        size_t slot;
        double time;
    };

    void load(const captured_frame& frame);
    void cut_segments();
    void load_pilots(const captured_frame& frame, double rotation);
    double choose_rotation(const captured_frame& frame);
    double choose_correlation();
    void settle_noise();
    void decide_in_turn();
    void demodulate_all(soft_symbols& out);

    void estimate(size_t n, bool has_news);
    void compare(size_t n);
    void observe(size_t n, float noise);
    void combine(size_t n, const gr_complex* const* slots);
    void decide(size_t n);
    float measure_noise(size_t n);
    modulation points_of_segment(size_t n) const;
    size_t first_symbol(size_t n) const;

    const waveform& d_layout;
    int d_rx_antennas;
    size_t d_segment_codewords;
    frame_combiner d_combiner;
    codeword_fit d_fit;
    channel_interpolator d_interpolator;
    noise_map d_noise;
    motion_meter d_meter;

    frame_plan d_plan;
    modulation d_points = modulation::qpsk;
    std::shared_ptr<const frequency_smoother> d_smoother;
    stream_buffers d_slots;
    std::vector<segment> d_segments;
    size_t d_first_unknown = 0; //!< segment
    float d_pilot_noise = 1;    //!< which the pilots' weights assume
    volk::vector<gr_complex> d_decisions;
    float d_doubt = 0;
    bool d_has_refined = false;
    soft_symbols d_symbols;

    volk::vector<gr_complex> d_rows;
    volk::vector<gr_complex> d_row_slopes;
    volk::vector<gr_complex> d_gains;
    volk::vector<gr_complex> d_slopes;
    volk::vector<gr_complex> d_weighted_gains;
    float d_error = 0; //!< the variance of d_gains
};

} // namespace gr::ostbc
