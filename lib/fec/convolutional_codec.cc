// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bits.h"
#include "fec/codec.h"
#include "fec/convolutional.h"
#include "fec/fec.h"
#include "fec/stride_walk.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

size_t mother_bits(size_t bytes) { return 2 * (8 * bytes + tail_bits); }

// Rate 3/4 keeps A1 B1 A2 B3 of the six bits A1 B1 A2 B2 A3 B3. Both directions work in place,
// on whole groups.
constexpr size_t group_bits = 6;
constexpr size_t kept_bits = 4;

void puncture(uint8_t* bits, size_t groups)
{
    for (size_t n = 0; n < groups; n++) {
        const uint8_t* all = bits + n * group_bits;
        const uint8_t kept[kept_bits] = {all[0], all[1], all[2], all[5]};
        std::memcpy(bits + n * kept_bits, kept, sizeof kept);
    }
}

void depuncture(float* soft, size_t groups)
{
    for (size_t n = groups; n-- > 0;) {
        const float* kept = soft + n * kept_bits;
        const float all[group_bits] = {kept[0], kept[1], kept[2], 0, 0, kept[3]};
        std::memcpy(soft + n * group_bits, all, sizeof all);
    }
}

stride_walk interleaver(const bit_grid& grid)
{
    return {golden_stride(grid.rows(), grid.row_symbols * grid.bits_per_symbol), grid.bits()};
}

class convolutional_codec : public codec
{
public:
    explicit convolutional_codec(const fec_scheme& scheme) : d_scheme(scheme) {}

    void encode(const uint8_t* bytes, size_t count, const bit_grid& grid,
                uint8_t* sent) override
    {
        const size_t groups = ceil_div(mother_bits(count), group_bits);
        d_coded.resize(std::max({d_coded.size(), groups * group_bits, grid.bits()}));
        uint8_t* coded = d_coded.data();
        convolve(bytes, count, coded);
        if (is_punctured())
            puncture(coded, groups);
        repeat(coded, d_scheme.least_bits(count), grid.bits());
        interleaver(grid).each(0, grid.bits(),
                               [=](size_t from, size_t to) { sent[to] = coded[from]; });
    }

    void decode(const float* soft, const bit_grid& grid, uint8_t* bytes, size_t count) override
    {
        const size_t groups = ceil_div(mother_bits(count), group_bits);
        d_soft.resize(std::max({d_soft.size(), groups * group_bits, grid.bits()}));
        float* coded = d_soft.data();
        interleaver(grid).each(0, grid.bits(),
                               [=](size_t to, size_t from) { coded[to] = soft[from]; });
        add_repeats(coded, d_scheme.least_bits(count), grid.bits(), coded);
        if (is_punctured())
            depuncture(coded, groups);
        d_viterbi.decode(coded, count, bytes);
        d_bytes.assign(bytes, bytes + count);
    }

    void mean_signs(const bit_grid& grid, float* signs) override
    {
        signs_of_encoded(d_bytes, grid, signs);
    }

private:
    bool is_punctured() const { return d_scheme.rate_numerator > 1; }

    const fec_scheme& d_scheme;
    std::vector<uint8_t> d_coded;
    viterbi_decoder d_viterbi;
    volk::vector<float> d_soft;
    std::vector<uint8_t> d_bytes;
};

} // namespace

std::unique_ptr<codec> make_convolutional_codec(const fec_scheme& scheme)
{
    return std::make_unique<convolutional_codec>(scheme);
}

} // namespace gr::ostbc
