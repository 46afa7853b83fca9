// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/bits.h"
#include "fec/codec.h"
#include "fec/ldpc_decoder.h"
#include "fec/stride_walk.h"
#include "support/numbers.h"

#include <algorithm>

// docs/error-correction.md defines the segmentation and the interleaver.
namespace gr::ostbc {
namespace {

constexpr size_t longest_block_bytes = 1056; // 22 columns of 384 bits

struct code_block {
    size_t first_byte;
    size_t first_symbol; //!< before interleaving
    size_t symbols;
    size_t sent_bits;
    ldpc_code code;

    //! Beyond these, the sent bits repeat.
    size_t distinct_bits() const { return std::min(sent_bits, code.sendable_bits()); }
};

void segment(size_t bytes, const bit_grid& grid, std::vector<code_block>& blocks)
{
    const size_t count = ceil_div(bytes, longest_block_bytes);
    blocks.clear();
    for (size_t n = 0; n < count; n++) {
        const size_t first_byte = bytes * n / count;
        const size_t end_byte = bytes * (n + 1) / count;
        const size_t first_symbol = grid.symbols * first_byte / bytes;
        const size_t symbols = grid.symbols * end_byte / bytes - first_symbol;
        const size_t sent_bits = symbols * grid.bits_per_symbol;
        blocks.push_back({first_byte, first_symbol, symbols, sent_bits,
                          ldpc_code::choose(8 * (end_byte - first_byte), sent_bits)});
    }
}

//! The bit of a label that is the \p rank-th most reliable. QAM alternates between its axes.
constexpr size_t label_bit(size_t rank, size_t bits)
{
    return bits % 2 ? rank : rank % 2 * (bits / 2) + rank / 2;
}

template <size_t Bits, typename Visit>
void each_place_of(const code_block& block, const bit_grid& grid, Visit visit)
{
    const size_t own = block.symbols;
    const stride_walk walk(golden_stride(grid.rows(), grid.row_symbols), grid.symbols);
    walk.each(block.first_symbol, own, [=](size_t n, size_t symbol) {
        for (size_t rank = 0; rank < Bits; rank++)
            visit(rank * own + n, symbol * Bits + label_bit(rank, Bits));
    });
}

//! Calls visit(index in the block, place in the grid) for each bit that the block sends. The
//! message comes first, and so takes the most reliable bits of the symbols.
template <typename Visit>
void each_place(const code_block& block, const bit_grid& grid, Visit visit)
{
    with_bits_per_symbol(grid, [&](auto bits) { each_place_of<bits>(block, grid, visit); });
}

//! Repeats the block's distinct \p values as needed, and puts them in their places.
template <typename T>
void scatter(const code_block& block, const bit_grid& grid, T* values, T* places)
{
    repeat(values, block.distinct_bits(), block.sent_bits);
    each_place(block, grid, [=](size_t from, size_t to) { places[to] = values[from]; });
}

class ldpc_codec : public codec
{
public:
    void encode(const uint8_t* bytes, size_t count, const bit_grid& grid,
                uint8_t* sent) override
    {
        segment(count, grid, d_encoded);
        for (const code_block& block : d_encoded) {
            const ldpc_code& code = block.code;
            const uint8_t* codeword = d_encoder.encode(code, bytes + block.first_byte).data();
            d_bits.resize(block.sent_bits);
            std::copy_n(codeword + code.parity_start(),
                        block.distinct_bits() - code.sent_message_bits(),
                        std::copy_n(codeword + code.punctured_bits(), code.sent_message_bits(),
                                    d_bits.data()));
            scatter(block, grid, d_bits.data(), sent);
        }
    }

    void decode(const float* soft, const bit_grid& grid, uint8_t* bytes, size_t count) override
    {
        segment(count, grid, d_decoded);
        d_beliefs.resize(std::max(d_beliefs.size(), d_decoded.size()));
        for (size_t n = 0; n < d_decoded.size(); n++) {
            const code_block& block = d_decoded[n];
            d_values.resize(block.sent_bits);
            float* values = d_values.data();
            each_place(block, grid, [=](size_t to, size_t from) { values[to] = soft[from]; });
            const size_t period = block.distinct_bits();
            add_repeats(values, period, block.sent_bits, values);
            d_decoder.decode(block.code, values, period, bytes + block.first_byte,
                             d_beliefs[n]);
        }
    }

    void mean_signs(const bit_grid& grid, float* signs) override
    {
        for (size_t n = 0; n < d_decoded.size(); n++) {
            const code_block& block = d_decoded[n];
            d_values.resize(block.sent_bits);
            ldpc_decoder::mean_signs(block.code, d_beliefs[n], block.distinct_bits(),
                                     d_values.data());
            scatter(block, grid, d_values.data(), signs);
        }
    }

private:
    ldpc_encoder d_encoder;
    std::vector<code_block> d_encoded;
    std::vector<uint8_t> d_bits;

    ldpc_decoder d_decoder;
    std::vector<code_block> d_decoded;
    std::vector<ldpc_decoder::beliefs> d_beliefs;
    volk::vector<float> d_values;
};

} // namespace

std::unique_ptr<codec> make_ldpc_codec() { return std::make_unique<ldpc_codec>(); }

} // namespace gr::ostbc
