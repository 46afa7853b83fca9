// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"
#include "modem/sc/layout.h"

namespace gr::ostbc {

/*!
 * \brief Filters each antenna's slots with the few taps that give its preamble the best SINR.
 *
 * That undoes what all transmit antennas share, such as a filter's droop. The noise is brought
 * to power 1 again. Returns false, and changes nothing, if there is little to gain.
 */
bool equalise_slots(const sc_layout& layout, captured_frame& frame);

} // namespace gr::ostbc
