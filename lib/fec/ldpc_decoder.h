// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ldpc_code.h"

#include <volk/volk_alloc.hh>

namespace gr::ostbc {

/*!
 * \brief Layered min-sum decoding on 8-bit values, with the correction that brings it close to
 * belief propagation. Every vector target gives the same result, bit for bit.
 */
class ldpc_decoder
{
public:
    static constexpr unsigned most_iterations = 60;

    //! One for each bit of a codeword, in the decoder's own units.
    using beliefs = std::vector<int8_t>;

    struct outcome {
        bool converged;
        unsigned iterations;
    };

    /*!
     * \p soft has log P(1)/P(0) for the first \p count of the code's sendable bits, at any size
     * but NaN. Writes the message, or the best guess at it.
     */
    outcome decode(const ldpc_code& code, const float* soft, size_t count, uint8_t* bytes,
                   beliefs& believed);

    //! P(1) - P(0) for the first \p count sendable bits.
    static void mean_signs(const ldpc_code& code, const beliefs& believed, size_t count,
                           float* signs);

    // Each column's beliefs are stored twice in a row, in the order of the checks that wrote
    // them last. So any rotation of a column is one run of bytes. These are offsets among them.
    struct edge {
        uint32_t column;  //!< where this row writes
        uint32_t read;    //!< where it reads, after the row before it in this column
        uint32_t settled; //!< where its checks' bits are between iterations
    };
    struct layer {
        uint32_t first_edge;
        uint32_t degree;
        bool is_core;
    };
    struct schedule {
        size_t lifting;
        std::vector<edge> edges;
        std::vector<layer> layers;
    };

private:
    void prepare(const ldpc_code& code);
    void load(const float* soft, size_t count, beliefs& believed);
    outcome iterate();
    void unload(beliefs& believed) const;

    ldpc_code d_code;
    schedule d_schedule;
    size_t d_column_stride = 0;
    std::vector<size_t> d_rotations; //!< of each column between iterations
    volk::vector<int8_t> d_columns;
    volk::vector<int8_t> d_messages;
};

} // namespace gr::ostbc
