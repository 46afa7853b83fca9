// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/fec.h"

#include <gnuradio/ostbc/constellation.h>

#include <array>
#include <cstdint>

// The bytes of a frame: its header and checksums. docs/frame.md is the definition.
namespace gr::ostbc {

inline constexpr unsigned newest_frame_version = 2;

// Its number is sent in the header.
enum class modulation { bpsk, qpsk, psk8, qam16, qam64, qam256 };
inline constexpr size_t modulation_count = 6;

modulation parse_modulation(const std::string& name);
const constellation& points_of(modulation m);

struct coding {
    modulation points;
    const fec_scheme* fec;
};

struct frame_header {
    static constexpr size_t size = 5;
    //! Twice what the coded bits need, so that it outlasts any payload.
    static constexpr size_t least_symbols = 92;
    //! Version 2 repeats those until it has this many: 4.8 dB more, as LDPC at rate 1/3 needs.
    static constexpr size_t least_repeated_symbols = 3 * least_symbols;

    enum class verdict { sound, corrupt, newer };
    using bytes = std::array<uint8_t, size>;

    coding payload_coding;
    size_t payload_bytes;

    static coding own_coding();
    unsigned version() const { return payload_coding.fec->frame_version; }

    bytes pack() const;
    //! Sets the fields only if the header is sound.
    verdict unpack(const bytes& packed);
};

inline constexpr size_t checksum_bytes = 4;

void append_checksum(std::vector<uint8_t>& payload);
//! Removes the checksum, and tells whether it held.
bool strip_checksum(std::vector<uint8_t>& payload);

} // namespace gr::ostbc
