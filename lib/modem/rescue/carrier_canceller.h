// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/samples.h"
#include "modem/rescue/findings.h"

namespace gr::ostbc {

//! Measures a carrier on each antenna and subtracts it: a notch far narrower than excision's.
class carrier_canceller
{
public:
    //! \p resolution is the size of the spectrum in which carriers are found.
    explicit carrier_canceller(size_t resolution) : d_block(resolution / 4) {}

    //! For a carrier within a bin of \p cycles or, if \p is_exact, right there. Does nothing,
    //! and returns false, unless one stands out.
    bool cancel(sample_copy& samples, sample_range range, double cycles, bool is_exact,
                findings& found);

private:
    void mix_down(const sample_span& samples, sample_range range, double cycles);
    double frequency_error(int antennas) const;
    void smooth(int antennas);

    size_t d_block; //!< samples
    size_t d_blocks = 0;
    volk::vector<gr_complex> d_carrier;
    volk::vector<gr_complex> d_amplitudes; //!< [antenna][block]
    volk::vector<gr_complex> d_smoothed;
};

} // namespace gr::ostbc
