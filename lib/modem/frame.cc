// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame.h"

#include "support/require.h"

#include <boost/crc.hpp>

namespace gr::ostbc {
namespace {

const std::vector<std::string>& fec_names()
{
    static const std::vector<std::string> names = {"none", "1/2", "3/4"};
    return names;
}

template <typename Crc>
uint32_t checksum(const uint8_t* bytes, size_t count)
{
    Crc crc;
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

} // namespace

fec_rate parse_fec(const std::string& name)
{
    return static_cast<fec_rate>(require_choice("code rate", name, fec_names()));
}

modulation parse_modulation(const std::string& name)
{
    return static_cast<modulation>(require_choice("constellation", name, constellations()));
}

const std::string& name_of(fec_rate rate) { return fec_names()[static_cast<size_t>(rate)]; }

const constellation& points_of(modulation m)
{
    static const constellation all[modulation_count] = {"bpsk",  "qpsk",  "8psk",
                                                        "16qam", "64qam", "256qam"};
    return all[static_cast<size_t>(m)];
}

frame_header::bytes frame_header::pack() const
{
    const uint32_t fields =
        frame_version << 20 | static_cast<unsigned>(payload_coding.points) << 17 |
        static_cast<unsigned>(payload_coding.fec) << 15 | (payload_bytes - 1);
    bytes packed = {static_cast<uint8_t>(fields >> 16), static_cast<uint8_t>(fields >> 8),
                    static_cast<uint8_t>(fields)};
    const uint32_t crc = checksum<boost::crc_ccitt_type>(packed.data(), 3);
    packed[3] = crc >> 8;
    packed[4] = crc;
    return packed;
}

frame_header::verdict frame_header::unpack(const bytes& packed)
{
    const uint32_t fields = packed[0] << 16 | packed[1] << 8 | packed[2];
    const unsigned version = fields >> 20;
    if (checksum<boost::crc_ccitt_type>(packed.data(), 3) != (packed[3] << 8 | packed[4]) ||
        version == 0)
        return verdict::corrupt;
    const unsigned points = fields >> 17 & 7;
    const unsigned fec = fields >> 15 & 3;
    const unsigned reserved = fields >> 13 & 3;
    if (version > frame_version || points >= modulation_count || fec >= fec_names().size() ||
        reserved)
        return verdict::newer;
    payload_coding = {static_cast<modulation>(points), static_cast<fec_rate>(fec)};
    payload_bytes = (fields & 0x1fff) + 1;
    return verdict::sound;
}

void append_checksum(std::vector<uint8_t>& payload)
{
    const uint32_t crc = checksum<boost::crc_32_type>(payload.data(), payload.size());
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
    return checksum<boost::crc_32_type>(payload.data(), size) == sent;
}

} // namespace gr::ostbc
