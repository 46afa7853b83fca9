// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/search/objective.h"

#include <functional>
#include <random>

// A butterfly replaces pairs of rows or columns with their sums and differences. It spreads
// symbols into the zeros that the constructions leave, and keeps coefficients exact.
namespace gr::ostbc {

/*!
 * \brief The step from GS to TJC: neighbours mixed in half of the rows and half of the columns.
 *
 * A 2x2 block that is mixed from both sides or from neither keeps its zeros; one that is mixed
 * from one side fills up. Returns the best result for each number of entries filled.
 */
std::vector<candidate> half_mixed(const candidate& c, const objective& goal,
                                  const std::function<void()>& on_step);

//! Steepest descent by butterflies on all rows, which keep equal magnitudes equal.
candidate spread_out(candidate c, const objective& goal, const std::function<void()>& on_step);

//! A random walk by butterflies that keep one magnitude; returns the best that it passes.
candidate wandered(const candidate& start, const objective& goal, std::mt19937_64& random);

} // namespace gr::ostbc
