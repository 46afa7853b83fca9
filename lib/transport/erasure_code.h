// SPDX-License-Identifier: GPL-3.0-or-later
// A repair packet is a weighted sum of data packets, byte by byte, in GF(256).
#pragma once

#include "transport/bytes.h"

#include <map>
#include <utility>

namespace gr::ostbc::transport {

//! SplitMix64's output for the state \p x.
uint64_t scramble(uint64_t x);

//! Never 0. With such weights, n equations in n unknowns are independent 255 times in 256.
uint8_t random_weight(uint64_t repair, uint64_t data);

//! For a group of \p pieces. As far as the field allows, this is a Cauchy matrix, with which
//! any \p pieces packets rebuild the group. Random weights carry on from there without end.
uint8_t group_weight(uint64_t pieces, uint64_t repair, uint64_t data);

//! Adds a multiple of one packet to each of several sums, with ISA-L's vector code.
class weighted_adder
{
public:
    //! sums[n] += weights[n] * term. Every sum must be as long as \p term.
    void add(byte_view term, const uint8_t* weights, uint8_t* const* sums, size_t count);
    //! sum[offset...] += weight * term, where \p sum grows with zeros if it is too short.
    void add(byte_view term, uint8_t weight, bytes& sum, size_t offset = 0);

private:
    bytes d_tables;
};

//! Solves for lost packets as equations arrive: Gauss-Jordan elimination, a row at a time.
class equation_solver
{
public:
    /*!
     * \brief Takes the equation: the sum of weights[n] * unknown[first + n] is \p value.
     * \return false if it says nothing new
     */
    bool add(uint64_t first, bytes weights, bytes value);

    //! Removes and returns the unknowns that are now known, with their values.
    std::vector<std::pair<uint64_t, bytes>> take_solved();

    //! False if no equation so far could ever give \p unknown, whatever follows about later
    //! ones.
    bool has_equation_for(uint64_t unknown) const { return d_rows.count(unknown); }
    bool empty() const { return d_rows.empty(); }
    void forget_before(uint64_t unknown);

private:
    //! Its first weight is 1, and belongs to the unknown under which the row is filed. That
    //! unknown has the weight 0 in every other row.
    struct row {
        bytes weights;
        bytes value;
    };

    std::map<uint64_t, row> d_rows;
    weighted_adder d_adder;
};

} // namespace gr::ostbc::transport
