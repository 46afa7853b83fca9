// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

// The two LDPC base graphs of 3GPP TS 38.212, section 5.3.2.
namespace gr::ostbc {

//! A lifting size is one of these times a power of two, and that decides its set of shifts.
inline constexpr std::array<size_t, 8> lifting_bases = {2, 3, 5, 7, 9, 11, 13, 15};

/*!
 * The columns are the message, then one column of parity for each row. The first core_rows rows
 * share their parity columns; each later row has a column to itself.
 */
struct base_graph {
    static constexpr size_t core_rows = 4;
    //! The first columns are in the most checks, and are never sent.
    static constexpr size_t punctured_columns = 2;
    static constexpr size_t largest_row_degree = 19;

    struct entry {
        uint8_t row;
        uint8_t column;
        std::array<uint16_t, lifting_bases.size()> shifts;
    };

    size_t message_columns;
    size_t rows;
    std::vector<entry> entries; //!< by row, then by column
};

const base_graph& base_graph_1();
const base_graph& base_graph_2();

} // namespace gr::ostbc
