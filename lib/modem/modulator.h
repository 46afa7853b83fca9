// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/power.h"
#include "modem/frame_plan.h"
#include "modem/peak_plan.h"

namespace gr::ostbc {

struct frame_symbols {
    frame_plan plan;
    volk::vector<gr_complex> header; //!< one copy
    volk::vector<gr_complex> payload;
    modulation points = modulation::qpsk;
};

//! How a burst's samples are scaled and limited.
struct burst_levels {
    std::vector<float> gains; //!< a factor per antenna
    float limit = 1;          //!< of I and Q, after the gains
    peak_limits peaks;        //!< before the gains
};

//! A frame's symbols in, a stream of samples per antenna out, a piece at a time.
class modulator
{
public:
    virtual ~modulator() = default;

    //! Both arguments must last until next() has returned 0.
    virtual void begin(const frame_symbols& frame, const burst_levels& levels) = 0;

    //! Writes the next piece of the burst and returns its length; 0 after the last.
    virtual size_t next(gr_complex* const* out) = 0;
    virtual size_t longest_piece() const = 0;

    //! Of all payload codewords so far, an entry per antenna.
    virtual std::vector<power_tally> symbol_power() const = 0;

    //! Holds random symbols, the same each time, to \p ceiling. A burst may be under way.
    virtual peak_trial try_ceiling(modulation points, float ceiling) = 0;
};

} // namespace gr::ostbc
