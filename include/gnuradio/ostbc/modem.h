// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>
#include <gnuradio/ostbc/modem_config.h>
#include <gnuradio/ostbc/packet.h>

// The packet modem without a flowgraph: arrays in, arrays out.
namespace gr::ostbc {

//! A row of samples for each antenna.
using antenna_samples = std::vector<std::vector<gr_complex>>;

//! The burst that packet_tx would send for 1 to 8192 bytes, with its padding.
OSTBC_API antenna_samples modulate(const code& code, const std::vector<uint8_t>& payload,
                                   const modem_config& config = {});

//! The packets that packet_rx would find in these samples, in their order. Frames whose CRC
//! fails are left out, unless \p keep_failed is set.
OSTBC_API std::vector<received_packet> demodulate(const code& code,
                                                  const antenna_samples& samples,
                                                  const modem_config& config = {},
                                                  bool keep_failed = false);

//! The same on the caller's memory: \p count samples at each pointer.
OSTBC_API std::vector<received_packet>
demodulate(const code& code, const std::vector<const gr_complex*>& antennas, size_t count,
           const modem_config& config = {}, bool keep_failed = false);

} // namespace gr::ostbc
