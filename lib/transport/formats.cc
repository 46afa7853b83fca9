// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/formats.h"

#include <gnuradio/ostbc/limits.h>

#include <fmt/core.h>

namespace gr::ostbc::transport {
namespace {

enum stream_flag : uint8_t { repair = 1, pipe = 2, with_repair = 4, end = 8, all_known = 15 };

int take_version(byte_view& packet, const char* format, int newest)
{
    if (packet.size > limits::packet_bytes)
        throw refusal("a packet is over 8192 bytes");
    packet.take(2);
    const int version = packet.take_number(1);
    if (version > newest)
        throw refusal(
            fmt::format("{} version {} is newer than this program's", format, version));
    if (version == 0)
        throw refusal(fmt::format("there is no {} version 0", format));
    return version;
}

} // namespace

file_packet file_packet::parse(byte_view packet)
{
    const size_t size = packet.size;
    if (!is_of_kind(packet, packet_kind::file))
        throw refusal("not part of a file transfer");
    file_packet p;
    p.version = take_version(packet, "file transfer", 2);
    if (size < header_bytes(p.version))
        throw refusal("a file's packet is shorter than its header");
    p.file.digest = packet.take_number(8);
    p.file.size = packet.take_number(8);
    p.file.piece_bytes = packet.take_number(2);
    if (!p.file.is_within_limits())
        throw refusal(fmt::format("a file of {} bytes in pieces of {} is past the limits",
                                  p.file.size, p.file.piece_bytes));
    if (p.version == 1) {
        const uint64_t piece = packet.take_number(4);
        p.group = p.file.group_of(piece);
        p.index = piece - p.file.first_piece(p.group);
    } else {
        p.group = packet.take_number(4);
        p.index = packet.take_number(4);
        p.number = packet.take_number(4);
        p.repair_per_group = packet.take_number(2);
    }
    p.body = packet;
    if (p.group >= p.file.groups() ||
        p.body.size != (p.is_repair() ? p.file.repair_bytes() : p.file.bytes_in(p.piece())) ||
        p.file.repair_bytes() > limits::packet_bytes)
        throw refusal("a piece does not fit its file");
    return p;
}

bytes file_packet::serialise() const
{
    bytes out;
    out.reserve(header_bytes(version) + body.size);
    append_start(out, packet_kind::file, version);
    append_number(out, file.digest, 8);
    append_number(out, file.size, 8);
    append_number(out, file.piece_bytes, 2);
    if (version == 1) {
        append_number(out, piece(), 4);
    } else {
        append_number(out, group, 4);
        append_number(out, index, 4);
        append_number(out, number, 4);
        append_number(out, repair_per_group, 2);
    }
    append(out, body);
    return out;
}

stream_packet stream_packet::parse(byte_view packet)
{
    if (!is_of_kind(packet, packet_kind::stream))
        throw refusal("not part of a stream");
    const size_t size = packet.size;
    take_version(packet, "stream", 1);
    if (size < header_bytes)
        throw refusal("a stream's packet is shorter than its header");
    stream_packet p;
    const unsigned flags = packet.take_number(1);
    p.is_repair = flags & repair;
    p.is_pipe = flags & pipe;
    p.has_repair = flags & with_repair;
    p.is_end = flags & end;
    p.stream = packet.take_number(4);
    p.number = packet.take_number(5);
    p.sequence = packet.take_number(5);
    p.body = packet;
    if (flags > all_known || (p.is_end && !p.is_repair) || p.sequence > p.number)
        throw refusal("a stream's packet contradicts itself");
    return p;
}

bytes stream_packet::serialise() const
{
    bytes out;
    out.reserve(header_bytes + body.size);
    append_start(out, packet_kind::stream, 1);
    out.push_back(is_repair * repair | is_pipe * pipe | has_repair * with_repair |
                  is_end * end);
    append_number(out, stream, 4);
    append_number(out, number, 5);
    append_number(out, sequence, 5);
    append(out, body);
    return out;
}

} // namespace gr::ostbc::transport
