// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/constellation.h>

#include <array>
#include <cstdint>

// The bytes of a frame: its header and checksums. docs/frame.md is the definition.
namespace gr::ostbc {

inline constexpr unsigned frame_version = 1;

// The numbers of both are sent in the header.
enum class fec_rate { none, half, three_quarters };
enum class modulation { bpsk, qpsk, psk8, qam16, qam64, qam256 };
inline constexpr size_t modulation_count = 6;

fec_rate parse_fec(const std::string& name);
modulation parse_modulation(const std::string& name);
const std::string& name_of(fec_rate rate);
const constellation& points_of(modulation m);

struct coding {
    modulation points;
    fec_rate fec;
};

struct frame_header {
    static constexpr size_t size = 5;
    static constexpr coding own_coding = {modulation::qpsk, fec_rate::half};
    //! Twice what the coded bits need, so that it outlasts any payload.
    static constexpr size_t least_symbols = 92;

    enum class verdict { sound, corrupt, newer };
    using bytes = std::array<uint8_t, size>;

    coding payload_coding;
    size_t payload_bytes;

    bytes pack() const;
    //! Sets the fields only if the header is sound.
    verdict unpack(const bytes& packed);
};

inline constexpr size_t checksum_bytes = 4;

void append_checksum(std::vector<uint8_t>& payload);
//! Removes the checksum, and tells whether it held.
bool strip_checksum(std::vector<uint8_t>& payload);

} // namespace gr::ostbc
