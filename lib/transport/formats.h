// SPDX-License-Identifier: GPL-3.0-or-later
// The packets of files and streams, as docs/transport.md specifies them.
#pragma once

#include "support/numbers.h"
#include "transport/bytes.h"

#include <algorithm>
#include <stdexcept>
#include <tuple>

namespace gr::ostbc::transport {

//! Every packet starts with 'O', one of these, and a version.
enum class packet_kind : uint8_t { file = 'F', stream = 'S', authenticated = 'A' };

inline bool is_of_kind(byte_view packet, packet_kind kind)
{
    return packet.size >= 3 && packet.data[0] == 'O' &&
           packet.data[1] == static_cast<uint8_t>(kind);
}

inline void append_start(bytes& to, packet_kind kind, int version)
{
    to.push_back('O');
    to.push_back(static_cast<uint8_t>(kind));
    to.push_back(version);
}

//! Says why a packet is not taken.
struct refusal : std::runtime_error {
    using std::runtime_error::runtime_error;
};

//! Repair packets per data packet.
inline constexpr double most_repair = 4;

//! What every packet of a file says about it, and how that divides it.
struct file_description {
    static constexpr uint64_t most_bytes = 1ull << 36;
    static constexpr uint64_t most_pieces = 1 << 27;
    //! The loss in a group of n packets scatters by sqrt(n), and the work per byte grows with
    //! n. With 20 % repair and 10 % loss, a group of this size fails once in 10^13 times. One
    //! that fits a Reed-Solomon code over bytes would fail once in 4000, and 1 GB has 3000 of
    //! those.
    static constexpr uint64_t most_group_pieces = 1024;

    uint64_t digest = 0; //!< the first 8 bytes of the SHA-256
    uint64_t size = 0;
    uint64_t piece_bytes = 0;

    bool is_within_limits() const
    {
        return size <= most_bytes && piece_bytes > 0 && pieces() <= most_pieces;
    }
    uint64_t pieces() const { return std::max<uint64_t>(1, ceil_div(size, piece_bytes)); }
    uint64_t bytes_in(uint64_t piece) const
    {
        return std::min(piece_bytes, size - piece * piece_bytes);
    }
    uint64_t repair_bytes() const { return bytes_in(0); }

    uint64_t groups() const { return ceil_div(pieces(), most_group_pieces); }
    uint64_t first_piece(uint64_t group) const { return group * pieces() / groups(); }
    uint64_t pieces_in(uint64_t group) const
    {
        return first_piece(group + 1) - first_piece(group);
    }
    uint64_t largest_group() const { return ceil_div(pieces(), groups()); }
    uint64_t group_of(uint64_t piece) const { return ((piece + 1) * groups() - 1) / pieces(); }

    bool operator<(const file_description& other) const
    {
        return std::tie(digest, size, piece_bytes) <
               std::tie(other.digest, other.size, other.piece_bytes);
    }
};

struct file_packet {
    static constexpr size_t header_bytes(int version) { return version == 1 ? 25 : 35; }

    int version = 1;
    file_description file;
    uint64_t group = 0;
    uint64_t index = 0;  //!< in the group: its data pieces come first, and then the repair
    uint64_t number = 0; //!< version 2: counts the sender's packets
    uint64_t repair_per_group = 0; //!< version 2: in each round
    byte_view body;

    bool is_repair() const { return index >= file.pieces_in(group); }
    uint64_t piece() const { return file.first_piece(group) + index; }

    //! \throws refusal
    static file_packet parse(byte_view packet);
    bytes serialise() const;
};

struct stream_packet {
    static constexpr size_t header_bytes = 18;
    //! A repair packet covers this many data packets. With 20 % repair each is then in 13
    //! equations, which is four times the mean loss among them at 5 %.
    static constexpr uint64_t window = 64;

    bool is_repair = false;
    bool is_pipe = false; //!< the boundaries between its datagrams mean nothing
    bool has_repair = false;
    bool is_end = false;
    uint32_t stream = 0;
    uint64_t number = 0;   //!< counts the sender's packets
    uint64_t sequence = 0; //!< counts the data packets before this one
    byte_view body;

    uint64_t first_covered() const { return sequence - std::min(sequence, window); }

    //! \throws refusal
    static stream_packet parse(byte_view packet);
    bytes serialise() const;
};

//! A data packet of a stream is a row of records: 16 bits of these flags and a length, and then
//! that many bytes of a datagram.
namespace record {
inline constexpr size_t header_bytes = 2;
inline constexpr unsigned begins = 0x8000;
inline constexpr unsigned ends = 0x4000;
inline constexpr unsigned length_mask = 0x3FFF;
} // namespace record

inline constexpr size_t most_datagram_bytes = 65535;

} // namespace gr::ostbc::transport
