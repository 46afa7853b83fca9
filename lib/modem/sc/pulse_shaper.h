// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/filter.h"
#include "kernels/streams.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::ostbc {

//! Sends a pulse for each slot, as one filter for each phase of the output.
class pulse_shaper
{
public:
    pulse_shaper(std::vector<float> pulse, size_t sps)
        : d_slots(ceil_div(pulse.size(), sps)), d_scaled(d_slots), d_phases(sps)
    {
        pulse.resize(d_slots * sps);
        for (size_t phase = 0; phase < sps; phase++)
            for (size_t k = d_slots; k-- > 0;)
                d_taps.push_back(pulse[k * sps + phase]);
    }

    //! The slots before the first new one that shape() needs.
    size_t history() const { return d_slots - 1; }

    //! Reads history() + \p count slots, and writes the samples of \p count.
    void shape(const gr_complex* slots, size_t count, float gain, gr_complex* out)
    {
        const float* taps = d_taps.data();
        for (auto& phase : d_phases) {
            phase.resize(std::max(phase.size(), count));
            for (float& tap : d_scaled)
                tap = gain * *taps++;
            filter_real(slots, d_scaled.data(), d_slots, count, phase.data());
        }
        interleave(reading(d_phases).get(), d_phases.size(), count, out);
    }

private:
    size_t d_slots;
    std::vector<float> d_taps; //!< [phase][slot]
    std::vector<float> d_scaled;
    stream_buffers d_phases;
};

} // namespace gr::ostbc
