// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/bit_coder.h"

#include "modem/sequences.h"
#include "support/numbers.h"

#include <volk/volk.h>

#include <algorithm>
#include <numeric>

namespace gr::ostbc {
namespace {

// Rate 3/4 keeps A1 B1 A2 B3 of the six bits A1 B1 A2 B2 A3 B3.
constexpr bool kept[6] = {true, true, true, false, false, true};

size_t mother_bits(size_t bytes) { return 2 * (8 * bytes + tail_bits); }

size_t coded_bits(size_t bytes, const fec_scheme* fec)
{
    if (fec->header_code == 0)
        return 8 * bytes;
    const size_t all = mother_bits(bytes);
    return fec->header_code == 1 ? all : all / 6 * 4 + std::count(kept, kept + all % 6, true);
}

// Steps of about the golden section of n leave the most even spread, however few are taken.
size_t golden_part(size_t n) { return n * 382 / 1000; }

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

//! Calls visit(coded index, sent index) for every bit sent; the coded bits repeat as needed.
template <typename Visit>
void each_position(size_t coded, size_t sent, size_t stride, Visit visit)
{
    size_t position = 0;
    for (size_t done = 0; done < sent; done += coded)
        for (size_t i = 0, end = std::min(coded, sent - done); i < end; i++) {
            visit(i, position);
            position += stride;
            position -= position >= sent ? sent : 0;
        }
}

} // namespace

bit_coder::bit_coder(size_t row_symbols) : d_row_symbols(row_symbols)
{
    for (size_t m = 0; m < modulation_count; m++)
        d_demappers.emplace_back(points_of(static_cast<modulation>(m)));
}

size_t bit_coder::least_symbols(size_t bytes, coding how)
{
    return ceil_div(coded_bits(bytes, how.fec), points_of(how.points).bits_per_symbol());
}

size_t bit_coder::stride(size_t symbols, coding how) const
{
    if (how.fec->header_code == 0)
        return 1;
    const size_t row_bits = d_row_symbols * points_of(how.points).bits_per_symbol();
    const size_t rows = symbols / d_row_symbols;
    size_t step = golden_part(rows) * row_bits + golden_part(row_bits);
    while (std::gcd(step, rows * row_bits) != 1)
        step++;
    return step;
}

void bit_coder::encode(const uint8_t* bytes, size_t count, coding how,
                       volk::vector<gr_complex>& symbols)
{
    d_coded.resize(mother_bits(count));
    uint8_t* coded = d_coded.data();
    if (how.fec->header_code == 0)
        for (size_t n = 0; n < 8 * count; n++)
            coded[n] = bytes[n / 8] >> (7 - n % 8) & 1;
    else
        convolve(bytes, count, coded);
    if (how.fec->header_code == 2)
        for (size_t from = 0, to = 0; from < d_coded.size(); to += kept[from++ % 6])
            coded[to] = coded[from];

    const constellation& points = points_of(how.points);
    const int bits = points.bits_per_symbol();
    d_sent.resize(symbols.size() * bits);
    uint8_t* sent = d_sent.data();
    each_position(coded_bits(count, how.fec), d_sent.size(), stride(symbols.size(), how),
                  [=](size_t from, size_t to) { sent[to] = coded[from]; });
    const auto& noise = pseudo_noise();
    for (size_t first = 0; first < d_sent.size(); first += noise.size())
        std::transform(sent + first, sent + std::min(first + noise.size(), d_sent.size()),
                       noise.begin(), sent + first, std::bit_xor<>());

    for (gr_complex& symbol : symbols) {
        unsigned label = 0;
        for (int bit = 0; bit < bits; bit++)
            label = label << 1 | *sent++;
        symbol = points.points()[label];
    }
}

void bit_coder::decode(const soft_symbols& symbols, coding how, uint8_t* bytes, size_t count)
{
    const demap_kernel& demapper = d_demappers[static_cast<size_t>(how.points)];
    d_soft_sent.resize(symbols.x.size() * demapper.bits_per_symbol());
    float* sent = d_soft_sent.data();
    demapper.soft_bits(symbols.x.data(), symbols.gain.data(), symbols.x.size(), 1, sent);
    const auto& signs = scrambler_signs();
    for (size_t first = 0; first < d_soft_sent.size(); first += signs.size())
        volk_32f_x2_multiply_32f(sent + first, sent + first, signs.data(),
                                 std::min(signs.size(), d_soft_sent.size() - first));

    size_t length = coded_bits(count, how.fec);
    if (how.fec->header_code == 0) {
        for (size_t first = length; first < d_soft_sent.size(); first += length)
            volk_32f_x2_add_32f(sent, sent, sent + first,
                                std::min(length, d_soft_sent.size() - first));
        return pack_signs(sent, count, bytes);
    }

    d_soft_coded.assign(mother_bits(count), 0);
    float* coded = d_soft_coded.data();
    each_position(length, d_soft_sent.size(), stride(symbols.x.size(), how),
                  [=](size_t to, size_t from) { coded[to] += sent[from]; });
    if (how.fec->header_code == 2)
        for (size_t to = d_soft_coded.size(); to-- > 0;)
            coded[to] = kept[to % 6] ? coded[--length] : 0;
    d_viterbi.decode(coded, count, bytes);
}

double bit_coder::error_magnitude(const soft_symbols& symbols, modulation points) const
{
    // Enough for 0.3 dB. A prime step visits every symbol of a codeword and every carrier.
    constexpr size_t most = 256;
    const size_t count = std::min(most, symbols.x.size());
    constexpr size_t step = 7919;
    gr_complex picked[most];
    uint8_t bits[8 * most];
    for (size_t n = 0; n < count; n++)
        picked[n] =
            symbols
                .x[static_cast<uint32_t>(n * step) % static_cast<uint32_t>(symbols.x.size())];
    const demap_kernel& demapper = d_demappers[static_cast<size_t>(points)];
    demapper.hard_bits(picked, count, bits);

    const auto& nearest = points_of(points).points();
    const uint8_t* next = bits;
    float error = 0;
    for (size_t n = 0; n < count; n++) {
        unsigned label = 0;
        for (int bit = 0; bit < demapper.bits_per_symbol(); bit++)
            label = label << 1 | *next++;
        error += std::norm(picked[n] - nearest[label]);
    }
    return std::sqrt(error / count);
}

} // namespace gr::ostbc
