// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frame_reading.h"

#include <gnuradio/ostbc/matrix.h>

namespace gr::ostbc {

struct sample_range {
    int64_t first;
    int64_t end;

    size_t size() const { return end - first; }
};

//! What the remedies found in some samples, and did to them.
struct findings {
    bool changed = false;
    bool is_preamble_gone = false; //!< with the interference
    //! The one with the most energy. Its level is a power on one antenna, in the samples' unit.
    interferer strongest;
    double strongest_energy = 0;

    std::vector<sample_range> blanked;
    //! The frequency that was taken off each antenna, in cycles per sample; or none.
    std::vector<double> antenna_cycles;
    //! The antennas were replaced by their projections on these columns; or none.
    matrix directions;
    int dropped_directions = 0;

    //! \p duty is the share of the time for which it is on.
    void note(interferer found, double duty = 1)
    {
        changed = true;
        if (found.level * duty > strongest_energy) {
            strongest = found;
            strongest_energy = found.level * duty;
        }
    }
};

} // namespace gr::ostbc
