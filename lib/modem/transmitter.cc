// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/transmitter.h"

#include "kernels/peaks.h"
#include "support/per_antenna.h"
#include "support/require.h"

namespace gr::ostbc {

void require_packet_size(size_t bytes)
{
    require_range("a packet's bytes", bytes, 1, limits::packet_bytes);
}

transmitter::transmitter(const code& c, const modem_config& config)
    : d_layout(waveform::make(c, config)), d_modulator(d_layout->make_modulator()),
      d_coder(d_layout->row_symbols()), d_padding(config.padding_samples),
      d_reduces_peaks(config.peak_reduction),
      d_piece(make_buffers(c.antennas(), d_modulator->longest_piece())),
      d_waveform_power(c.antennas())
{
    require_range("padding_samples", config.padding_samples, 0, 1e7);
    set_amplitude(config.amplitude);
    set_trim_db(config.trim_db);
    set_coding({parse_modulation(config.constellation), &parse_fec(config.fec)});
}

void transmitter::set_coding(coding how)
{
    d_coding = how;
    d_scale.level = d_layout->level(how.points);
    if (!d_reduces_peaks)
        return;
    const auto [found, is_new] = d_best_ceilings.try_emplace({how.points, how.fec});
    peak_trial& best = found->second;
    if (is_new)
        best = best_ceiling(how, 1 / std::sqrt(d_layout->antennas()), [&](float ceiling) {
            return d_modulator->try_ceiling(how.points, ceiling);
        });
    // A ceiling on the envelope can be higher than I and Q ever were.
    d_scale = {std::max(d_scale.level, 1 / best.peak_component), best.limits,
               best.power_gain()};
}

void transmitter::set_constellation(const std::string& name)
{
    set_coding({parse_modulation(name), d_coding.fec});
}

void transmitter::set_fec(const std::string& rate)
{
    set_coding({d_coding.points, &parse_fec(rate)});
}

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
    return std::pow(d_amplitude * d_scale.level, 2) * d_scale.power_gain;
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

    d_levels.gains = d_trims;
    for (float& gain : d_levels.gains)
        gain = static_cast<float>(gain * d_amplitude * d_scale.level);
    d_levels.limit = static_cast<float>(d_amplitude);
    d_levels.peaks = d_scale.peaks;
    d_modulator->begin(d_frame, d_levels);
    d_leading_zeros = d_padding;
    d_piece_used = d_piece_size = 0;
}

size_t transmitter::modulate(gr_complex* const* out)
{
    const size_t count = d_modulator->next(out);
    for (size_t antenna = 0; antenna < d_piece.size(); antenna++)
        tally_unclipped(out[antenna], count, d_waveform_power[antenna]);
    return count;
}

size_t transmitter::pull_some(gr_complex* const* out, size_t most)
{
    if (d_leading_zeros > 0 || d_remaining <= d_padding) {
        const size_t count = std::min(most, d_leading_zeros ? d_leading_zeros : d_remaining);
        for (size_t antenna = 0; antenna < d_piece.size(); antenna++)
            std::fill_n(out[antenna], count, 0);
        d_leading_zeros -= std::min(d_leading_zeros, count);
        return count;
    }
    if (d_piece_used == d_piece_size) {
        if (most >= d_piece[0].size())
            return modulate(out);
        d_piece_size = modulate(writing(d_piece).get());
        d_piece_used = 0;
    }
    const size_t count = std::min(most, d_piece_size - d_piece_used);
    for (size_t antenna = 0; antenna < d_piece.size(); antenna++)
        std::copy_n(&d_piece[antenna][d_piece_used], count, out[antenna]);
    d_piece_used += count;
    return count;
}

size_t transmitter::pull(gr_complex* const* out, size_t most)
{
    size_t made = 0;
    while (made < most && d_remaining > 0) {
        const size_t count =
            pull_some(advanced<gr_complex>(out, d_piece.size(), made).get(), most - made);
        d_remaining -= count;
        made += count;
    }
    return made;
}

} // namespace gr::ostbc
