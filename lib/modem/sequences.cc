// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sequences.h"

#include <cmath>

namespace gr::ostbc {

const std::vector<uint8_t>& pseudo_noise()
{
    static const std::vector<uint8_t> bits = [] {
        // Started where the sequence is already well mixed.
        std::vector<uint8_t> sequence = {1, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 0, 1, 0};
        while (sequence.size() < 32767)
            sequence.push_back(sequence[sequence.size() - 14] ^ sequence[sequence.size() - 15]);
        return sequence;
    }();
    return bits;
}

void walsh_transform(gr_complex* rows, size_t order, size_t width)
{
    for (size_t half = width; half < order * width; half *= 2)
        for (gr_complex* low = rows; low < rows + order * width; low += 2 * half)
            for (size_t k = 0; k < half; k++) {
                const gr_complex high = low[half + k];
                low[half + k] = low[k] - high;
                low[k] += high;
            }
}

gr_complex chip(size_t n)
{
    const auto& bits = pseudo_noise();
    const auto level = [&](size_t i) {
        return static_cast<float>(M_SQRT1_2 * (2 * bits[i % bits.size()] - 1));
    };
    return {level(2 * n), level(2 * n + 1)};
}

} // namespace gr::ostbc
