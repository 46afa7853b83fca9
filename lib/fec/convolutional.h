// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cstdint>
#include <vector>

// The K = 7 code with generators 133 and 171 (octal), ended by six zeros.
namespace gr::ostbc {

inline constexpr size_t tail_bits = 6;

//! Writes 2 (8 count + tail_bits) bits, a bit a byte. Bytes go most significant bit first.
void convolve(const uint8_t* bytes, size_t count, uint8_t* coded);

class viterbi_decoder
{
public:
    viterbi_decoder();

    //! \p soft has log P(1)/P(0) for each bit that convolve() writes.
    void decode(const float* soft, size_t count, uint8_t* bytes);

private:
    bool d_metrics_wrap = false;
    volk::vector<uint8_t> d_branches;
    volk::vector<uint8_t> d_metrics;
    volk::vector<uint8_t> d_symbols;
    volk::vector<uint64_t> d_decisions;
};

} // namespace gr::ostbc
