// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/peaks.h"
#include "kernels/streams.h"
#include "modem/sc/pulse_shaper.h"

namespace gr::ostbc {

/*!
 * \brief Pulse shaping that cancels the peaks of the envelope with pulses of the same band.
 *
 * It works at two samples per symbol and looks at the points between them too; any other rate
 * is interpolated from that. It keeps nothing between calls, but reads margin() slots more on
 * each side than the plain pulse shaper does.
 */
class peak_canceller
{
public:
    //! \p pulse_reach is that of the plain pulse shaper, in slots.
    peak_canceller(size_t sps, double rolloff, size_t pulse_reach);

    size_t margin() const { return d_shaper.history() / 2 - d_plain_reach + spare_slots(); }

    //! Shapes \p count slots. Clipping starts at \p ceiling; the peaks end up a little higher.
    void cancel(const gr_complex* slots, size_t count, float ceiling);

    // The result, until the next call.
    const gr_complex* at_half_symbols() const { return &d_samples[2 * spare_slots()]; }
    const gr_complex* at_sample_rate();
    //! Between samples too.
    float peak_power();

private:
    //! On each side, of the shaped samples.
    size_t spare_slots() const;

    size_t d_sps;
    size_t d_plain_reach;
    pulse_shaper d_shaper;
    midpoint_taps d_midpoint = {};
    std::vector<std::vector<float>> d_filters; //!< one for each round, with its step
    std::vector<float> d_resampler;            //!< [phase][even or odd sample][slot]

    size_t d_count = 0;
    volk::vector<gr_complex> d_samples;
    volk::vector<gr_complex> d_excess;
    volk::vector<gr_complex> d_scratch;
    stream_buffers d_phases;
    volk::vector<gr_complex> d_resampled;
};

} // namespace gr::ostbc
