// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/codec.h"
#include "fec/convolutional.h"
#include "fec/fec.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// Rate 3/4 keeps A1 B1 A2 B3 of the six bits A1 B1 A2 B2 A3 B3.
constexpr bool kept[6] = {true, true, true, false, false, true};

size_t mother_bits(size_t bytes) { return 2 * (8 * bytes + tail_bits); }

//! Calls visit(coded index, place) for every bit sent; the coded bits repeat as needed.
template <typename Visit>
void each_place(size_t coded, const bit_grid& grid, Visit visit)
{
    const size_t sent = grid.bits();
    const size_t stride = golden_stride(grid.rows(), grid.row_symbols * grid.bits_per_symbol);
    size_t place = 0;
    for (size_t done = 0; done < sent; done += coded)
        for (size_t i = 0, end = std::min(coded, sent - done); i < end; i++) {
            visit(i, place);
            place += stride;
            place -= place >= sent ? sent : 0;
        }
}

class convolutional_codec : public codec
{
public:
    explicit convolutional_codec(const fec_scheme& scheme) : d_scheme(scheme) {}

    void encode(const uint8_t* bytes, size_t count, const bit_grid& grid,
                uint8_t* sent) override
    {
        d_coded.resize(mother_bits(count));
        uint8_t* coded = d_coded.data();
        convolve(bytes, count, coded);
        if (is_punctured())
            for (size_t from = 0, to = 0; from < d_coded.size(); to += kept[from++ % 6])
                coded[to] = coded[from];
        each_place(d_scheme.least_bits(count), grid,
                   [=](size_t from, size_t to) { sent[to] = coded[from]; });
    }

    void decode(const float* soft, const bit_grid& grid, uint8_t* bytes, size_t count) override
    {
        size_t length = d_scheme.least_bits(count);
        d_soft.assign(mother_bits(count), 0);
        float* coded = d_soft.data();
        each_place(length, grid, [=](size_t to, size_t from) { coded[to] += soft[from]; });
        if (is_punctured())
            for (size_t to = d_soft.size(); to-- > 0;)
                coded[to] = kept[to % 6] ? coded[--length] : 0;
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
