// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/convolutional.h"

#include <volk/volk.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::ostbc {
namespace {

constexpr size_t states = 64;
// The generators mirrored: here the newest bit is the lowest.
constexpr unsigned generators[2] = {0155, 0117};
// Eight-bit units for a soft bit of 1. Coarser loses weak bits; finer saturates VOLK's metrics.
constexpr float units_per_soft_bit = 10;
// Two paths can differ in 12 coded bits, and each adds a quarter of its size to their distance.
// With a step's own 63, metrics stay below 256 if soft bits stay within this.
constexpr int8_t largest_safe_soft_bit = 63;

//! VOLK's vector kernels saturate their path metrics. The plain one of VOLK 3 lets them wrap
//! around, so that the worst path becomes the best. It shows in the decisions from a high
//! start.
bool metrics_wrap(uint8_t* branches)
{
    const auto first_decisions = [&](uint8_t start) {
        volk::vector<uint8_t> metrics(2 * states, start);
        volk::vector<uint8_t> symbols(4);
        volk::vector<uint64_t> decisions(2);
        volk_8u_x4_conv_k7_r2_8u(&metrics[states], metrics.data(), symbols.data(),
                                 reinterpret_cast<uint8_t*>(decisions.data()), 2, 0, branches);
        return decisions[0];
    };
    return first_decisions(0) != first_decisions(200);
}

using coded_byte = std::array<uint8_t, 16>;

//! What the register sends while the lowest eight bits of \p inputs enter it.
constexpr coded_byte response_to(unsigned inputs)
{
    coded_byte coded = {};
    for (size_t n = 0; n < coded.size(); n++)
        coded[n] = __builtin_parity(inputs >> (7 - n / 2) & generators[n % 2]);
    return coded;
}

} // namespace

// The code is linear, so a byte sends the sum of its own response and that of the byte before.
void convolve(const uint8_t* bytes, size_t count, uint8_t* coded)
{
    static constexpr auto responses = [] {
        std::array<std::array<coded_byte, 2>, 256> table = {};
        for (unsigned byte = 0; byte < table.size(); byte++)
            table[byte] = {response_to(byte), response_to(byte << 8)};
        return table;
    }();
    coded_byte sum = {};
    for (size_t n = 0; n < count; n++, coded += sum.size()) {
        const auto& [own, next] = responses[bytes[n]];
        for (size_t bit = 0; bit < sum.size(); bit++)
            sum[bit] ^= own[bit];
        std::memcpy(coded, sum.data(), sum.size());
        sum = next;
    }
    std::memcpy(coded, sum.data(), 2 * tail_bits);
}

viterbi_decoder::viterbi_decoder() : d_metrics(2 * states)
{
    for (const unsigned generator : generators)
        for (unsigned state = 0; state < states / 2; state++)
            d_branches.push_back(__builtin_parity(2 * state & generator) ? 255 : 0);
    d_metrics_wrap = metrics_wrap(d_branches.data());
}

void viterbi_decoder::decode(const float* soft, size_t count, uint8_t* bytes)
{
    const size_t steps = 8 * count + tail_bits;
    d_symbols.resize(2 * steps);
    volk_32f_s32f_convert_8i(reinterpret_cast<int8_t*>(d_symbols.data()), soft,
                             units_per_soft_bit, 2 * steps);
    const uint8_t highest = d_metrics_wrap ? 0x80 + largest_safe_soft_bit : UINT8_MAX;
    const uint8_t lowest = UINT8_MAX - highest;
    for (uint8_t& symbol : d_symbols)
        symbol = std::clamp<uint8_t>(symbol ^ 0x80, lowest, highest);

    d_decisions.assign(steps, 0);
    std::fill(d_metrics.begin(), d_metrics.end(), 63);
    d_metrics[0] = 0;
    volk_8u_x4_conv_k7_r2_8u(&d_metrics[states], d_metrics.data(), d_symbols.data(),
                             reinterpret_cast<uint8_t*>(d_decisions.data()), 8 * count,
                             tail_bits, d_branches.data());

    // A step's decision is the bit that left the register then: the input six steps before.
    unsigned state = 0;
    for (size_t n = count; n-- > 0;) {
        unsigned byte = 0;
        for (size_t bit = 0; bit < 8; bit++) {
            const unsigned oldest = d_decisions[8 * n + 7 - bit + tail_bits] >> state & 1;
            state = state >> 1 | oldest << 5;
            byte |= oldest << bit;
        }
        bytes[n] = byte;
    }
}

} // namespace gr::ostbc
