// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/samples.h"
#include "modem/rescue/findings.h"

// Remedies for interference that is short in time.
namespace gr::ostbc {

//! Zeroes single samples that are far stronger than their neighbours.
void blank_impulses(sample_copy& samples, sample_range range, findings& found);

//! The stretches of a frame that are far stronger than the rest, in whole blocks.
struct loud_stretches {
    loud_stretches(const sample_span& samples, sample_range frame, size_t block);

    std::vector<sample_range> ranges;
    float usual_power = 0; //!< on one antenna
    float loud_power = 0;
    double duty = 0;
};

//! Zeroes them. One at the very start is taken for a gain that is still settling, and is
//! brought to the usual level instead, as far as \p preamble goes.
void quieten(sample_copy& samples, const loud_stretches& loud, sample_range preamble,
             size_t block, findings& found);

//! On one antenna.
float mean_power(const sample_span& samples, sample_range range);

} // namespace gr::ostbc
