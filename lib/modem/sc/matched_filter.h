// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"
#include "modem/receive/phasor_table.h"
#include "modem/sc/layout.h"

namespace gr::ostbc {

//! Removes DC and frequency offset, and filters at any fractional time, a value per slot.
class matched_filter
{
public:
    explicit matched_filter(const sc_layout& layout);

    //! Takes in what \p slots slots from sample \p time on need. Zeros stand in from \p limit
    //! on.
    void load(const sample_span& window, int antenna, const frame_tuning& tuning, double time,
              size_t slots, int64_t limit);

    //! The slots of the last load(), \p early symbols (0 to 1) before their centres.
    void run(double early, gr_complex* out);

    //! The first sample that load() does not read.
    int64_t reach(double time, size_t slots) const;

private:
    static constexpr size_t length = 2 * sc_layout::pulse_reach + 2;

    size_t d_sps;
    size_t d_oversampling;
    std::vector<float> d_pulse; //!< with two symbols of zeros on each side
    phasor_table d_turns;
    std::vector<gr_complex> d_gains; //!< of each phase
    stream_buffers d_phases;
    std::vector<float> d_taps;
    size_t d_slots = 0;
    double d_fraction = 0;
};

} // namespace gr::ostbc
