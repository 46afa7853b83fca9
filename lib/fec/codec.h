// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <type_traits>
#include <vector>

namespace gr::ostbc {

struct fec_scheme;

//! The space that coded bits must fill: whole rows of symbols that lie side by side in
//! frequency. A bit's place is its symbol times bits_per_symbol, plus its place in the label.
struct bit_grid {
    size_t symbols;
    size_t bits_per_symbol;
    size_t row_symbols;

    size_t bits() const { return symbols * bits_per_symbol; }
    size_t rows() const { return symbols / row_symbols; }
};

//! Calls \p run with the grid's bits_per_symbol as a constant, so that loops over it unroll.
template <typename Run>
void with_bits_per_symbol(const bit_grid& grid, Run run)
{
    switch (grid.bits_per_symbol) {
    case 1:
        return run(std::integral_constant<size_t, 1>());
    case 2:
        return run(std::integral_constant<size_t, 2>());
    case 3:
        return run(std::integral_constant<size_t, 3>());
    case 4:
        return run(std::integral_constant<size_t, 4>());
    case 6:
        return run(std::integral_constant<size_t, 6>());
    default:
        return run(std::integral_constant<size_t, 8>());
    }
}

//! Error correction, rate matching and interleaving, between bytes and the places of a grid.
class codec
{
public:
    static std::unique_ptr<codec> make(const fec_scheme& scheme);
    virtual ~codec() = default;

    //! Fills \p sent, a bit a byte. The grid has at least the scheme's least_bits().
    virtual void encode(const uint8_t* bytes, size_t count, const bit_grid& grid,
                        uint8_t* sent) = 0;

    //! \p soft has a finite log P(1)/P(0) for each place.
    virtual void decode(const float* soft, const bit_grid& grid, uint8_t* bytes,
                        size_t count) = 0;

    //! P(1) - P(0) for each place, as the last decode() came to believe. \p grid is the same.
    virtual void mean_signs(const bit_grid& grid, float* signs) = 0;

protected:
    //! For a decoder that has only decisions: +-1 for each bit that \p bytes send.
    void signs_of_encoded(const std::vector<uint8_t>& bytes, const bit_grid& grid,
                          float* signs);

private:
    std::vector<uint8_t> d_encoded_again;
};

std::unique_ptr<codec> make_convolutional_codec(const fec_scheme& scheme);
std::unique_ptr<codec> make_ldpc_codec();

//! A step that visits all places of \p rows rows of \p width. Steps of about the golden section
//! of each side leave the most even spread, however few are taken.
inline size_t golden_stride(size_t rows, size_t width)
{
    const auto golden_part = [](size_t n) { return n * 382 / 1000; };
    size_t step = golden_part(rows) * width + golden_part(width);
    while (std::gcd(step, rows * width) != 1)
        step++;
    return step;
}

} // namespace gr::ostbc
