// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/base_graphs.h"

namespace gr::ostbc {

/*!
 * \brief A base graph, lifted, shortened to a message and cut off after the rows that are sent.
 *
 * A codeword is `lifting` bits for each column: the message, zeros up to parity_start(), and
 * the parity. What goes on the air is the message without its punctured start, then the parity.
 */
struct ldpc_code {
    static constexpr size_t largest_lifting = 384;

    //! The code for a message of at most 8448 bits that has room for \p sent_bits.
    //! That must be at least 16 more, and 6/5 as many.
    static ldpc_code choose(size_t message_bits, size_t sent_bits);

    const base_graph* graph = nullptr;
    size_t lifting = 0;
    size_t message_bits = 0;
    size_t rows = 0;

    size_t columns() const { return graph->message_columns + rows; }
    size_t punctured_bits() const { return base_graph::punctured_columns * lifting; }
    size_t sent_message_bits() const { return message_bits - punctured_bits(); }
    size_t parity_start() const { return graph->message_columns * lifting; }
    size_t sendable_bits() const { return sent_message_bits() + rows * lifting; }

    //! Check i of the row sums bit (i + shift) mod lifting of the column.
    struct circulant {
        size_t row;
        size_t column;
        size_t shift;
    };
    //! By row, then by column. Columns that shortening leaves empty are not among them.
    std::vector<circulant> circulants() const;

    bool operator==(const ldpc_code& other) const
    {
        return graph == other.graph && lifting == other.lifting &&
               message_bits == other.message_bits && rows == other.rows;
    }
};

class ldpc_encoder
{
public:
    //! The whole codeword, a bit a byte. Bytes go most significant bit first.
    const std::vector<uint8_t>& encode(const ldpc_code& code, const uint8_t* bytes);

private:
    ldpc_code d_code;
    std::vector<ldpc_code::circulant> d_circulants;
    std::vector<uint8_t> d_codeword;
};

} // namespace gr::ostbc
