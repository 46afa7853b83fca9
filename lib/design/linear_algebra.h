// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/matrix.h>

#include <Eigen/Core>

// Eigen stays out of the public headers; these pass matrices between the two.
namespace gr::ostbc {

using eigen_matrix =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline Eigen::Map<const eigen_matrix> view(const matrix& m)
{
    return {m.data(), m.rows(), m.cols()};
}

inline matrix to_matrix(const eigen_matrix& m)
{
    matrix result(static_cast<int>(m.rows()), static_cast<int>(m.cols()));
    Eigen::Map<eigen_matrix>(result.data(), m.rows(), m.cols()) = m;
    return result;
}

//! The c of M^H M = c I, given that it holds.
inline double gain_of(const matrix& m) { return view(m).squaredNorm() / m.cols(); }

} // namespace gr::ostbc
