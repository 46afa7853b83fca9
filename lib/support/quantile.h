// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::ostbc {

//! The value that \p share of them are below. Reorders them, and takes NaN for infinity.
inline float quantile(std::vector<float>& values, double share)
{
    std::replace_if(
        values.begin(), values.end(), [](float v) { return std::isnan(v); }, INFINITY);
    const auto place = values.begin() + static_cast<ptrdiff_t>(share * values.size());
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

} // namespace gr::ostbc
