// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/power.h"
#include "modem/receive/samples.h"

#include <gnuradio/ostbc/packet.h>

namespace gr::ostbc {

//! The first stage: measures the samples, zeroes those that are no usable number, and keeps
//! the latest for the stages after it.
class front_end
{
public:
    //! admit() takes at most this many samples, which then stay in the first-level cache.
    static constexpr size_t chunk = 4096;

    front_end(int antennas, size_t history);

    //! Updates the counts of samples and the levels in \p counters.
    void admit(const gr_complex* const* in, size_t count, rx_counters& counters);

    //! Whether admitting so many would drop all but `history` of the earlier ones.
    bool would_forget(size_t count) const { return d_window.would_forget(count); }

    const sample_span& samples() const { return d_window; }

private:
    sample_window d_window;
    std::vector<power_tally> d_levels;
};

} // namespace gr::ostbc
