// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <functional>

// Helpers for soft bits, and for bits that are stored one to a byte.
namespace gr::ostbc {

//! Writes 8 \p count bits, the most significant of each byte first.
inline void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits)
{
    static constexpr auto table = [] {
        std::array<std::array<uint8_t, 8>, 256> rows = {};
        for (size_t byte = 0; byte < rows.size(); byte++)
            for (size_t bit = 0; bit < 8; bit++)
                rows[byte][bit] = byte >> (7 - bit) & 1;
        return rows;
    }();
    for (size_t n = 0; n < count; n++)
        std::memcpy(bits + 8 * n, table[bytes[n]].data(), 8);
}

inline void xor_into(const uint8_t* __restrict bits, size_t count, uint8_t* __restrict sum)
{
    std::transform(bits, bits + count, sum, sum, std::bit_xor<>());
}

//! Repeats the first \p period values until there are \p count.
template <typename T>
void repeat(T* values, size_t period, size_t count)
{
    for (size_t first = period; first < count; first += period)
        std::copy_n(values, std::min(period, count - first), values + first);
}

//! Adds the soft bits of each repeat to \p sums, which has those of the first period.
inline void add_repeats(const float* soft, size_t period, size_t count, float* sums)
{
    for (size_t first = period; first < count; first += period)
        std::transform(soft + first, soft + std::min(first + period, count), sums, sums,
                       std::plus<>());
}

} // namespace gr::ostbc
