// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Sizes beyond these are refused with std::invalid_argument.
namespace gr::ostbc::limits {

inline constexpr int antennas = 64; //!< transmit or receive
inline constexpr int slots = 256;
inline constexpr int vlen = 32768;
inline constexpr int constellation_points = 4096;
inline constexpr int packet_bytes = 8192;
inline constexpr int packet_rx_antennas = 8;
inline constexpr int code_file_bytes = 64 << 20;
inline constexpr int code_file_nesting = 64;

} // namespace gr::ostbc::limits
