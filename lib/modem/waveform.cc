// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/waveform.h"

#include "modem/ofdm/layout.h"
#include "modem/sc/layout.h"
#include "modem/sequences.h"
#include "support/numbers.h"
#include "support/require.h"

namespace gr::ostbc {
namespace {

//! The largest I or Q of any entry of any codeword.
float codeword_peak(const code_table& table, const constellation& points)
{
    std::vector<gr_complex> peaks(table.slots * table.antennas);
    for (const auto& t : table.terms) {
        gr_complex peak = 0;
        for (const gr_complex x : points.points()) {
            const gr_complex value = t.of_real * x.real() + t.of_imag * x.imag();
            peak = {std::max(peak.real(), std::abs(value.real())),
                    std::max(peak.imag(), std::abs(value.imag()))};
        }
        peaks[t.slot * table.antennas + t.antenna] += peak;
    }
    float largest = 0;
    for (const gr_complex peak : peaks)
        largest = std::max({largest, peak.real(), peak.imag()});
    return largest * table.scale;
}

} // namespace

std::unique_ptr<waveform> waveform::make(const code& c, const modem_config& config)
{
    const size_t choice =
        require_choice("waveform", config.waveform, {"sc", "ofdm", "dft-ofdm"});
    if (choice == 0)
        return std::make_unique<sc_layout>(c, config);
    return std::make_unique<ofdm_layout>(c, config, choice == 2);
}

waveform::waveform(const code& c, const modem_config& config)
    : d_backend(parse_backend(config.backend)), d_amplitude(config.amplitude)
{
    for (size_t m = 0; m < modulation_count; m++)
        d_tables.emplace_back(c.suited_to(points_of(static_cast<modulation>(m))), true);
}

double waveform::peak_component(modulation points) const
{
    return std::max(codeword_peak(table(points), points_of(points)),
                    codeword_peak(table(modulation::qpsk), points_of(modulation::qpsk)));
}

size_t waveform::training_order() const { return power_of_two_from(antennas()); }

size_t waveform::filled(size_t count) const
{
    return round_up(count, symbols() * row_symbols());
}

size_t waveform::header_copies(unsigned version) const
{
    return version == 1 ? 1 : ceil_div(frame_header::least_repeated_symbols, header_symbols());
}

frame_plan waveform::plan(unsigned version) const
{
    frame_plan result;
    result.version = version;
    result.carriers = row_symbols();
    result.codeword_slots = slots();
    result.codeword_symbols = symbols() * row_symbols();
    result.header_codewords =
        header_copies(version) * header_symbols() / result.codeword_symbols;
    place_training(result);
    return result;
}

frame_plan waveform::plan(const frame_header& header) const
{
    frame_plan result = plan(header.version());
    result.payload_codewords = payload_symbols(header) / result.codeword_symbols;
    return result;
}

size_t waveform::lead_in_samples(unsigned version) const
{
    return lead_in_periods(version) * preamble_shape().samples();
}

size_t waveform::payload_symbols(const frame_header& header) const
{
    return filled(
        bit_coder::least_symbols(header.payload_bytes + checksum_bytes, header.payload_coding));
}

} // namespace gr::ostbc
