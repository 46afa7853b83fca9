// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/preamble_detector.h"
#include "modem/rescue/blanker.h"

// Remedies that need two receive antennas or more.
namespace gr::ostbc {

//! The largest squared correlation between two neighbouring antennas, without DC.
float antenna_coherence(const sample_span& samples, sample_range range);

//! Turns the antennas into the principal directions of what they hear in \p measured. Whatever
//! dominates then stays in one of them.
void separate_directions(sample_copy& samples, sample_range range, sample_range measured,
                         findings& found);

//! Drops the direction of the \p loud stretches, if they have only one.
bool reject_burst(sample_copy& samples, sample_range range, const loud_stretches& loud,
                  sample_range frame, findings& found);

//! Turns the antennas so that their noise is uncorrelated, which with the synchroniser's gains
//! whitens it. The noise is what differs between equal periods of the preamble.
void reject_by_preamble(sample_copy& samples, sample_range range, const detection& preamble,
                        period_shape shape, findings& found);

//! Brings each antenna's frequency to that of the clearest, by the preamble.
void align_frequencies(sample_copy& samples, sample_range range, detection& preamble,
                       period_shape shape, findings& found);

} // namespace gr::ostbc
