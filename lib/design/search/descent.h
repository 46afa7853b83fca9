// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/search/objective.h"

#include <functional>
#include <random>

// U G V is an orthogonal code for any unitary U and V, and every square code of maximal rate is
// U G V for one G, up to the sign of a symbol's part. These move a candidate within that set.
namespace gr::ostbc {

//! With random U and V: near the identity for a small \p distance, anywhere for 1 or more.
candidate scrambled(const candidate& c, double distance, std::mt19937_64& random);

//! The local minimum of \p goal that L-BFGS on U and V reaches. \p on_step may throw.
candidate descended(const candidate& start, const objective& goal, int most_steps,
                    const std::function<void()>& on_step);

} // namespace gr::ostbc
