// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/matrix.h>

#include "support/require.h"

namespace gr::ostbc {

matrix::matrix(int rows, int cols, value_type fill) : d_rows(rows), d_cols(cols)
{
    require(rows >= 0 && cols >= 0, "a matrix cannot be {}x{}", rows, cols);
    d_values.assign(static_cast<size_t>(rows) * cols, fill);
}

matrix::matrix(std::initializer_list<std::initializer_list<value_type>> rows)
    : d_rows(static_cast<int>(rows.size())),
      d_cols(d_rows ? static_cast<int>(rows.begin()->size()) : 0)
{
    for (const auto& row : rows) {
        require(row.size() == d_cols, "a matrix has rows of {} and of {} entries", d_cols,
                row.size());
        d_values.insert(d_values.end(), row);
    }
}

} // namespace gr::ostbc
