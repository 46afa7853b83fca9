// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame.h"

#include "support/require.h"

#include <boost/crc.hpp>
#include <isa-l/crc.h>

namespace gr::ostbc {
namespace {

//! The four bits after the constellation. Version 1 keeps the lower two of them at zero.
unsigned rate_field(const fec_scheme& scheme)
{
    return scheme.header_code << (scheme.frame_version == 1 ? 2 : 0);
}

uint32_t header_checksum(const frame_header::bytes& packed)
{
    boost::crc_ccitt_type crc;
    crc.process_bytes(packed.data(), 3);
    return crc.checksum();
}

} // namespace

modulation parse_modulation(const std::string& name)
{
    return static_cast<modulation>(require_choice("constellation", name, constellations()));
}

const constellation& points_of(modulation m)
{
    static const constellation all[modulation_count] = {"bpsk",  "qpsk",  "8psk",
                                                        "16qam", "64qam", "256qam"};
    return all[static_cast<size_t>(m)];
}

coding frame_header::own_coding()
{
    static const coding how = {modulation::qpsk, &parse_fec("1/2")};
    return how;
}

frame_header::bytes frame_header::pack() const
{
    const uint32_t fields = version() << 20 |
                            static_cast<unsigned>(payload_coding.points) << 17 |
                            rate_field(*payload_coding.fec) << 13 | (payload_bytes - 1);
    bytes packed = {static_cast<uint8_t>(fields >> 16), static_cast<uint8_t>(fields >> 8),
                    static_cast<uint8_t>(fields)};
    const uint32_t crc = header_checksum(packed);
    packed[3] = crc >> 8;
    packed[4] = crc;
    return packed;
}

frame_header::verdict frame_header::unpack(const bytes& packed)
{
    const uint32_t fields = packed[0] << 16 | packed[1] << 8 | packed[2];
    const unsigned version = fields >> 20;
    if (header_checksum(packed) != (packed[3] << 8 | packed[4]) || version == 0)
        return verdict::corrupt;
    const unsigned points = fields >> 17 & 7;
    for (const fec_scheme& scheme : fec_schemes())
        if (scheme.frame_version == version && rate_field(scheme) == (fields >> 13 & 15) &&
            points < modulation_count) {
            payload_coding = {static_cast<modulation>(points), &scheme};
            payload_bytes = (fields & 0x1fff) + 1;
            return verdict::sound;
        }
    return verdict::newer;
}

void append_checksum(std::vector<uint8_t>& payload)
{
    const uint32_t crc = crc32_gzip_refl(0, payload.data(), payload.size());
    for (size_t n = 0; n < checksum_bytes; n++)
        payload.push_back(crc >> 8 * n);
}

bool strip_checksum(std::vector<uint8_t>& payload)
{
    const size_t size = payload.size() - checksum_bytes;
    uint32_t sent = 0;
    for (size_t n = 0; n < checksum_bytes; n++)
        sent |= uint32_t{payload[size + n]} << 8 * n;
    payload.resize(size);
    return crc32_gzip_refl(0, payload.data(), size) == sent;
}

} // namespace gr::ostbc
