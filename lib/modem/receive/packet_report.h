// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"
#include "modem/receive/frame_reading.h"

#include <gnuradio/ostbc/packet.h>

namespace gr::ostbc {

//! The last stage: a reading in the units of users. It takes the reading's payload.
void report_packet(const waveform& layout, const captured_frame& frame, frame_reading& reading,
                   received_packet& packet);

//! As received_packet::interference has it.
const char* name_of(interferer::kind what);

} // namespace gr::ostbc
