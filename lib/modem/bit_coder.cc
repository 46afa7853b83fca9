// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/bit_coder.h"

#include "fec/bits.h"
#include "modem/sequences.h"
#include "support/numbers.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::ostbc {
namespace {

const volk::vector<float>& scrambler_signs()
{
    static const volk::vector<float> signs = [] {
        volk::vector<float> result;
        for (const uint8_t bit : pseudo_noise())
            result.push_back(bit ? -1 : 1);
        return result;
    }();
    return signs;
}

void scramble(volk::vector<float>& soft)
{
    const auto& signs = scrambler_signs();
    for (size_t first = 0; first < soft.size(); first += signs.size())
        volk_32f_x2_multiply_32f(&soft[first], &soft[first], signs.data(),
                                 std::min(signs.size(), soft.size() - first));
}

//! The n-th of an even sample of places. Steps of the golden ratio fall in with no period of
//! the codeword or the carriers, at any size.
size_t sampled_place(size_t n, size_t size)
{
    constexpr uint32_t golden = 0x9e3779b9;
    return uint64_t{static_cast<uint32_t>(n * golden)} * size >> 32;
}

template <size_t Bits>
void map_labels(const uint8_t* bits, const gr_complex* points,
                volk::vector<gr_complex>& symbols)
{
    for (gr_complex& symbol : symbols) {
        unsigned label = 0;
        for (size_t bit = 0; bit < Bits; bit++)
            label = label << 1 | *bits++;
        symbol = points[label];
    }
}

//! The mean of a Gray-labelled level, from the mean signs of its independent bits.
float mean_level(const float* signs, size_t bits)
{
    float level = 0;
    for (size_t bit = 0; bit < bits; bit++)
        level = signs[bits - 1 - bit] * (static_cast<float>(1 << bit) - level);
    return level;
}

gr_complex mean_point(const float* signs, size_t bits, const std::vector<gr_complex>& points)
{
    gr_complex mean = 0;
    for (size_t label = 0; label < points.size(); label++) {
        float chance = 1;
        for (size_t bit = 0; bit < bits; bit++)
            chance *= (1 + (label >> (bits - 1 - bit) & 1 ? signs[bit] : -signs[bit])) / 2;
        mean += chance * points[label];
    }
    return mean;
}

//! What a soft bit tells of its bit, from 0 to 1: one less the entropy that it leaves.
float information_in(float soft)
{
    const float size = std::min(std::abs(soft), 30.0f);
    const float odds = std::exp(-size);
    return 1 - (std::log1p(odds) + size * odds / (1 + odds)) / std::log(2.0f);
}

} // namespace

bit_coder::bit_coder(size_t row_symbols) : d_row_symbols(row_symbols)
{
    for (size_t m = 0; m < modulation_count; m++)
        d_demappers.emplace_back(points_of(static_cast<modulation>(m)));
    for (const fec_scheme& scheme : fec_schemes())
        d_codecs.push_back(codec::make(scheme));
}

size_t bit_coder::least_symbols(size_t bytes, coding how)
{
    return ceil_div(how.fec->least_bits(bytes), points_of(how.points).bits_per_symbol());
}

codec& bit_coder::codec_of(coding how) { return *d_codecs[how.fec - fec_schemes().data()]; }

bit_grid bit_coder::grid_of(size_t symbols, coding how) const
{
    const size_t bits = d_demappers[static_cast<size_t>(how.points)].bits_per_symbol();
    return {symbols, bits, d_row_symbols};
}

void bit_coder::encode(const uint8_t* bytes, size_t count, coding how,
                       volk::vector<gr_complex>& symbols)
{
    const bit_grid grid = grid_of(symbols.size(), how);
    d_sent.resize(grid.bits());
    codec_of(how).encode(bytes, count, grid, d_sent.data());
    const auto& noise = pseudo_noise();
    for (size_t first = 0; first < d_sent.size(); first += noise.size())
        xor_into(noise.data(), std::min(noise.size(), d_sent.size() - first), &d_sent[first]);
    with_bits_per_symbol(grid, [&](auto bits) {
        map_labels<bits>(d_sent.data(), points_of(how.points).points().data(), symbols);
    });
}

void bit_coder::decode(const soft_symbols& symbols, coding how, uint8_t* bytes, size_t count)
{
    d_decoded_grid = grid_of(symbols.x.size(), how);
    d_decoded_bits = 8 * count;
    d_soft.resize(d_decoded_grid.bits());
    d_demappers[static_cast<size_t>(how.points)].soft_bits(
        symbols.x.data(), symbols.gain.data(), symbols.x.size(), 1, d_soft.data());
    scramble(d_soft);
    codec_of(how).decode(d_soft.data(), d_decoded_grid, bytes, count);
}

void bit_coder::expected_symbols(coding how, volk::vector<gr_complex>& symbols)
{
    d_mean_signs.resize(d_decoded_grid.bits());
    codec_of(how).mean_signs(d_decoded_grid, d_mean_signs.data());
    scramble(d_mean_signs);

    const auto& points = points_of(how.points).points();
    const size_t bits = d_decoded_grid.bits_per_symbol;
    // Levels +-1, +-3, ... of M points have mean power 2 (M - 1) / 3.
    const float step = std::sqrt(1.5f / (points.size() - 1));
    symbols.resize(d_decoded_grid.symbols);
    const float* signs = d_mean_signs.data();
    for (gr_complex& symbol : symbols) {
        symbol = bits % 2 ? mean_point(signs, bits, points)
                          : step * gr_complex(mean_level(signs + bits / 2, bits / 2),
                                              mean_level(signs, bits / 2));
        signs += bits;
    }
}

double bit_coder::information_ratio() const
{
    // Enough to know it to a few hundredths.
    const size_t count = std::min<size_t>(512, d_soft.size());
    float sum = 0;
    for (size_t n = 0; n < count; n++)
        sum += information_in(d_soft[sampled_place(n, d_soft.size())]);
    return static_cast<double>(sum) / count * d_soft.size() / d_decoded_bits;
}

} // namespace gr::ostbc
