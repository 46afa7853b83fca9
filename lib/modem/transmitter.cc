// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/transmitter.h"

#include "support/per_antenna.h"
#include "support/require.h"

namespace gr::ostbc {

void require_packet_size(size_t bytes)
{
    require_range("a packet's bytes", bytes, 1, limits::packet_bytes);
}

transmitter::transmitter(const code& c, const modem_config& config)
    : d_layout(waveform::make(c, config)), d_modulator(d_layout->make_modulator()),
      d_coder(d_layout->row_symbols()),
      d_padding(config.padding_samples), d_coding{parse_modulation(config.constellation),
                                                  &parse_fec(config.fec)},
      d_gains(c.antennas()), d_waveform_power(c.antennas())
{
    require_range("padding_samples", config.padding_samples, 0, 1e7);
    set_amplitude(config.amplitude);
    set_trim_db(config.trim_db);
}

void transmitter::set_constellation(const std::string& name)
{
    d_coding.points = parse_modulation(name);
}

void transmitter::set_fec(const std::string& rate) { d_coding.fec = &parse_fec(rate); }

void transmitter::set_amplitude(double amplitude)
{
    require(amplitude > 0 && amplitude <= 1,
            "the amplitude must be above 0 and at most 1, not {}", amplitude);
    d_amplitude = amplitude;
}

void transmitter::set_trim_db(const std::vector<double>& trim_db)
{
    d_trims = per_antenna_gains("trim_db", trim_db, d_layout->antennas());
    const float largest = std::max(1.0f, *std::max_element(d_trims.begin(), d_trims.end()));
    for (float& trim : d_trims)
        trim /= largest;
}

size_t transmitter::burst_samples(size_t bytes) const
{
    require_packet_size(bytes);
    return d_layout->burst_samples(d_layout->plan({d_coding, bytes})) + 2 * d_padding;
}

double transmitter::signal_power() const
{
    return std::pow(d_amplitude * d_layout->level(d_coding.points), 2);
}

void transmitter::begin(const std::vector<uint8_t>& payload)
{
    d_remaining = burst_samples(payload.size());
    const frame_header header = {d_coding, payload.size()};
    d_frame.plan = d_layout->plan(header);
    d_frame.header.resize(d_layout->header_symbols());
    d_coder.encode(header.pack().data(), frame_header::size, frame_header::own_coding(),
                   d_frame.header);
    d_bytes = payload;
    append_checksum(d_bytes);
    d_frame.points = d_coding.points;
    d_frame.payload.resize(d_layout->payload_symbols(header));
    d_coder.encode(d_bytes.data(), d_bytes.size(), d_coding, d_frame.payload);

    for (size_t antenna = 0; antenna < d_gains.size(); antenna++)
        d_gains[antenna] = static_cast<float>(d_trims[antenna] * std::sqrt(signal_power()));
    d_modulator->begin(d_frame, d_gains, static_cast<float>(d_amplitude));
    d_leading_zeros = d_padding;
    d_piece_used = d_piece_size = 0;
}

size_t transmitter::pull(gr_complex* const* out, size_t most)
{
    size_t made = 0;
    while (made < most && d_remaining > 0) {
        const bool in_padding = d_leading_zeros > 0 || d_remaining <= d_padding;
        if (!in_padding && d_piece_used == d_piece_size) {
            d_piece_size = d_modulator->next();
            d_piece_used = 0;
            for (size_t antenna = 0; antenna < d_gains.size(); antenna++)
                d_waveform_power[antenna].add(d_modulator->piece()[antenna].data(),
                                              d_piece_size);
        }
        const size_t ready = !in_padding       ? d_piece_size - d_piece_used
                             : d_leading_zeros ? d_leading_zeros
                                               : d_remaining;
        const size_t count = std::min(ready, most - made);
        for (size_t antenna = 0; antenna < d_gains.size(); antenna++) {
            if (in_padding)
                std::fill_n(out[antenna] + made, count, 0);
            else
                std::copy_n(&d_modulator->piece()[antenna][d_piece_used], count,
                            out[antenna] + made);
        }
        d_piece_used += in_padding ? 0 : count;
        d_leading_zeros -= std::min(d_leading_zeros, count);
        d_remaining -= count;
        made += count;
    }
    return made;
}

} // namespace gr::ostbc
