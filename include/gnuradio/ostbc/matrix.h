// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/api.h>

#include <complex>
#include <initializer_list>
#include <vector>

namespace gr::ostbc {

//! A complex matrix, stored row by row. Python sees a two-dimensional NumPy array.
class OSTBC_API matrix
{
public:
    using value_type = std::complex<double>;

    matrix() = default;
    matrix(int rows, int cols, value_type fill = 0.0);
    matrix(std::initializer_list<std::initializer_list<value_type>> rows);

    int rows() const { return d_rows; }
    int cols() const { return d_cols; }
    bool empty() const { return d_values.empty(); }
    size_t size() const { return d_values.size(); }

    value_type& operator()(int row, int col) { return d_values[row * d_cols + col]; }
    value_type operator()(int row, int col) const { return d_values[row * d_cols + col]; }
    value_type* data() { return d_values.data(); }
    const value_type* data() const { return d_values.data(); }

private:
    int d_rows = 0;
    int d_cols = 0;
    std::vector<value_type> d_values;
};

using matrices = std::vector<matrix>;

} // namespace gr::ostbc
