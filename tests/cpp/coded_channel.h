// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ldpc_code.h"
#include "support/numbers.h"
#include "support/random.h"

#include <algorithm>
#include <vector>

// Coded bits through Gaussian noise, for the tests and the benchmark of the decoders.
namespace gr::ostbc::test {

inline std::vector<uint8_t> random_bytes(size_t count, random_source& random)
{
    std::vector<uint8_t> bytes(count);
    std::generate(bytes.begin(), bytes.end(), std::ref(random));
    return bytes;
}

//! The soft bits of QPSK at an SNR of \p snr_db for each symbol.
inline std::vector<float> through_noise(const std::vector<uint8_t>& bits, double snr_db,
                                        random_source& random)
{
    const double snr = db_to_power(snr_db);
    const double deviation = 2 * std::sqrt(snr);
    std::vector<float> soft(bits.size());
    for (size_t n = 0; n < bits.size(); n++)
        soft[n] = static_cast<float>((4 * bits[n] - 2) * snr + deviation * random.normal());
    return soft;
}

//! The first \p count bits that \p code sends for \p message.
inline std::vector<uint8_t> sent_bits(const ldpc_code& code,
                                      const std::vector<uint8_t>& message, size_t count)
{
    std::vector<uint8_t> bits = ldpc_encoder().encode(code, message.data());
    bits.erase(bits.begin() + code.message_bits, bits.begin() + code.parity_start());
    bits.erase(bits.begin(), bits.begin() + code.punctured_bits());
    bits.resize(std::min(count, bits.size()));
    return bits;
}

} // namespace gr::ostbc::test
