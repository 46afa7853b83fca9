// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/codec.h"

#include "fec/bits.h"
#include "fec/fec.h"
#include "kernels/demap.h"
#include "support/numbers.h"

namespace gr::ostbc {
namespace {

//! No error correction: the bits are repeated until the grid is full.
class repetition_codec : public codec
{
public:
    void encode(const uint8_t* bytes, size_t count, const bit_grid& grid,
                uint8_t* sent) override
    {
        unpack_bits(bytes, count, sent);
        repeat(sent, 8 * count, grid.bits());
    }

    void decode(const float* soft, const bit_grid& grid, uint8_t* bytes, size_t count) override
    {
        // Only the bits that are repeated need a copy in which to add them up.
        const size_t period = 8 * count;
        const size_t repeated = std::min(count, ceil_div(grid.bits() - period, 8));
        d_sums.assign(soft, soft + 8 * repeated);
        add_repeats(soft, period, grid.bits(), d_sums.data());
        pack_signs(d_sums.data(), repeated, bytes);
        pack_signs(soft + 8 * repeated, count - repeated, bytes + repeated);
        d_bytes.assign(bytes, bytes + count);
    }

    void mean_signs(const bit_grid& grid, float* signs) override
    {
        signs_of_encoded(d_bytes, grid, signs);
    }

private:
    std::vector<float> d_sums;
    std::vector<uint8_t> d_bytes;
};

} // namespace

std::unique_ptr<codec> codec::make(const fec_scheme& scheme)
{
    if (scheme.family == fec_family::uncoded)
        return std::make_unique<repetition_codec>();
    return scheme.family == fec_family::ldpc ? make_ldpc_codec()
                                             : make_convolutional_codec(scheme);
}

void codec::signs_of_encoded(const std::vector<uint8_t>& bytes, const bit_grid& grid,
                             float* signs)
{
    d_encoded_again.resize(grid.bits());
    encode(bytes.data(), bytes.size(), grid, d_encoded_again.data());
    std::transform(d_encoded_again.begin(), d_encoded_again.end(), signs,
                   [](uint8_t bit) { return 2.0f * bit - 1; });
}

} // namespace gr::ostbc
