// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

#include <Eigen/Core>

namespace gr::ostbc {

/*!
 * \brief A square code as the search holds it: the unitary matrices A1, jB1, A2, jB2, ...
 *
 * They stand side by side, so that a transform of the rows is one product, and each is
 * contiguous, so that the entries can be walked as plain arrays.
 */
template <typename Real>
using candidate_of = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, Eigen::Dynamic>;
using candidate = candidate_of<double>;

//! Ranking and descent need no more than this, and run twice as fast.
using rough_candidate = candidate_of<float>;

candidate to_candidate(const code& square);

//! The first \p antennas columns, scaled so that the largest coefficient is 1.
code to_code(const candidate& c, int antennas);

/*!
 * \brief The code with exact coefficients that \p c approximates, if there is one.
 *
 * Rows and columns are turned to take out their arbitrary phases. Phases are then rounded to
 * multiples of 45 degrees and powers to multiples of 1 / (2 order), which must leave a code.
 */
std::optional<candidate> made_exact(candidate c, int antennas);

//! The corners of the convex hull: the only points that can make a peak.
std::vector<gr_complex> outer_points(const constellation& points);

} // namespace gr::ostbc
