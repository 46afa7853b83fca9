// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ldpc_code.h"

#include "fec/bits.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

constexpr size_t short_message_bits = 1024;

size_t smallest_lifting_from(size_t least)
{
    size_t best = SIZE_MAX;
    for (size_t size : lifting_bases) {
        while (size < least)
            size *= 2;
        best = std::min(best, size);
    }
    return best;
}

//! The odd part of a lifting size names its set: 1 is set 0, 3 is set 1, and so on.
size_t lifting_set(size_t lifting) { return (lifting >> __builtin_ctzl(lifting)) / 2; }

//! Short messages fill fewer of graph 2's columns; its shifts were chosen for these steps.
size_t graph_2_columns(size_t message_bits)
{
    return message_bits > 640 ? 10 : message_bits > 560 ? 9 : message_bits > 192 ? 8 : 6;
}

//! sum[i] ^= column[(i + shift) mod size]
void add_rotated(const uint8_t* column, size_t shift, size_t size, uint8_t* sum)
{
    xor_into(column + shift, size - shift, sum);
    xor_into(column, shift, sum + size - shift);
}

} // namespace

ldpc_code ldpc_code::choose(size_t message_bits, size_t sent_bits)
{
    ldpc_code code = {
        &base_graph_2(),
        smallest_lifting_from(ceil_div(message_bits, graph_2_columns(message_bits))),
        message_bits};
    // Graph 2 is the better one up to rate 2/3, and for short messages whenever all of its
    // core's parity is sent.
    const bool suits = message_bits <= short_message_bits
                           ? sent_bits >= message_bits + code.punctured_bits()
                           : 2 * sent_bits >= 3 * message_bits;
    if (!suits || code.lifting > largest_lifting) {
        code.graph = &base_graph_1();
        code.lifting =
            smallest_lifting_from(ceil_div(message_bits, code.graph->message_columns));
    }
    code.rows = std::clamp(ceil_div(sent_bits - code.sent_message_bits(), code.lifting),
                           base_graph::core_rows, code.graph->rows);
    return code;
}

std::vector<ldpc_code::circulant> ldpc_code::circulants() const
{
    std::vector<circulant> result;
    for (const auto& [row, column, shifts] : graph->entries)
        if (row < rows && (column * lifting < message_bits || column >= graph->message_columns))
            result.push_back({row, column, shifts[lifting_set(lifting)] % lifting});
    return result;
}

const std::vector<uint8_t>& ldpc_encoder::encode(const ldpc_code& code, const uint8_t* bytes)
{
    if (!(code == d_code)) {
        d_code = code;
        d_circulants = code.circulants();
    }
    const size_t size = code.lifting;
    const size_t first_parity = code.graph->message_columns;
    d_codeword.assign(code.columns() * size, 0);
    const auto column = [&](size_t index) { return &d_codeword[index * size]; };
    unpack_bits(bytes, code.message_bits / 8, column(0));

    // In the sum of the core rows, all parity cancels but one circulant of the first column.
    // That column has three, of which two are equal.
    uint8_t sum[ldpc_code::largest_lifting] = {};
    size_t lone_shift = 0;
    for (const auto& c : d_circulants) {
        if (c.row >= base_graph::core_rows)
            break;
        if (c.column < first_parity)
            add_rotated(column(c.column), c.shift, size, sum);
        else if (c.column == first_parity)
            lone_shift ^= c.shift;
    }
    std::rotate_copy(sum, sum + size - lone_shift, sum + size, column(first_parity));

    // Every row but the core's last now has one unknown column, with a shift of 0.
    for (const auto& c : d_circulants) {
        const size_t unknown = first_parity + c.row + (c.row < base_graph::core_rows);
        if (c.row != base_graph::core_rows - 1 && c.column != unknown)
            add_rotated(column(c.column), c.shift, size, column(unknown));
    }
    return d_codeword;
}

} // namespace gr::ostbc
