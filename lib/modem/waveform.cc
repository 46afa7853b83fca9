// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/waveform.h"

#include "design/numbers.h"
#include "design/require.h"
#include "modem/sc/layout.h"
#include "modem/sequences.h"

namespace gr::ostbc {

std::unique_ptr<waveform> waveform::make(const code& c, const modem_config& config)
{
    require_choice("waveform", config.waveform, {"sc"});
    return std::make_unique<sc_layout>(c, config);
}

waveform::waveform(const code& c, const modem_config& config)
    : d_backend(parse_backend(config.backend))
{
    for (size_t m = 0; m < modulation_count; m++)
        d_tables.emplace_back(c.suited_to(points_of(static_cast<modulation>(m))), true);
}

size_t waveform::training_order() const { return power_of_two_from(antennas()); }

size_t waveform::filled(size_t count) const
{
    return round_up(count, symbols() * row_symbols());
}

size_t waveform::payload_symbols(const frame_header& header) const
{
    return filled(
        bit_coder::least_symbols(header.payload_bytes + checksum_bytes, header.payload_coding));
}

} // namespace gr::ostbc
