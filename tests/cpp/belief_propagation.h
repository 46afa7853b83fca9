// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ldpc_code.h"

#include <algorithm>
#include <cmath>

namespace gr::ostbc::test {

/*!
 * Plain belief propagation, check by check, in double precision. It works on the ratios
 * P(0)/P(1) themselves, which needs no logarithms. \p soft is as for ldpc_decoder; returns the
 * message.
 */
inline std::vector<uint8_t> propagate_beliefs(const ldpc_code& code,
                                              const std::vector<float>& soft,
                                              int most_iterations = 100)
{
    const size_t size = code.lifting;
    std::vector<std::vector<size_t>> checks(code.rows * size);
    for (const auto& [row, column, shift] : code.circulants())
        for (size_t i = 0; i < size; i++)
            if (const size_t bit = column * size + (i + shift) % size;
                bit < code.message_bits || bit >= code.parity_start())
                checks[row * size + i].push_back(bit);

    std::vector<double> ratios(code.columns() * size, 1);
    for (size_t n = 0; n < soft.size(); n++) {
        const size_t message = code.sent_message_bits();
        ratios[n < message ? code.punctured_bits() + n : code.parity_start() + n - message] =
            std::exp(-std::clamp<double>(soft[n], -100, 100));
    }

    constexpr size_t degree = base_graph::largest_row_degree;
    constexpr double almost_certain = 1 - 1e-9; // thirty such messages still fit in a double
    std::vector<double> messages(checks.size() * degree, 1);
    const auto holds = [&](const std::vector<size_t>& bits) {
        return std::count_if(bits.begin(), bits.end(),
                             [&](size_t bit) { return ratios[bit] < 1; }) %
                   2 ==
               0;
    };
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        for (size_t check = 0; check < checks.size(); check++) {
            const std::vector<size_t>& bits = checks[check];
            double* message = &messages[check * degree];
            double mean[degree];
            double before[degree + 1] = {almost_certain};
            for (size_t e = 0; e < bits.size(); e++) {
                const double ratio = ratios[bits[e]] /= message[e];
                mean[e] = (ratio - 1) / (ratio + 1);
                before[e + 1] = before[e] * mean[e];
            }
            double after = 1;
            for (size_t e = bits.size(); e-- > 0; after *= mean[e]) {
                message[e] = (1 + before[e] * after) / (1 - before[e] * after);
                ratios[bits[e]] *= message[e];
            }
        }
        if (std::all_of(checks.begin(), checks.end(), holds))
            break;
    }

    std::vector<uint8_t> bytes(code.message_bits / 8);
    for (size_t n = 0; n < code.message_bits; n++)
        bytes[n / 8] |= (ratios[n] < 1) << (7 - n % 8);
    return bytes;
}

} // namespace gr::ostbc::test
