// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/random.h"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <vector>

namespace gr::ostbc::test {

using exact = std::complex<double>;
using samples = std::vector<gr_complex>;

inline samples noise(size_t count, uint64_t seed)
{
    random_source random{seed};
    samples result(count);
    for (gr_complex& sample : result)
        sample = random.complex_normal();
    return result;
}

//! Runs \p check on each vector target that this processor has.
template <typename Check>
void on_each_target(Check check)
{
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        SCOPED_TRACE(hwy::TargetName(target));
        hwy::SetSupportedTargetsForTest(target);
        check();
    }
    hwy::SetSupportedTargetsForTest(0);
}

//! An output buffer that starts off a vector boundary, between values that must survive.
template <typename T>
class fenced
{
public:
    explicit fenced(size_t count) : d_count(count), d_all(count + 1 + after, T(fence)) {}

    T* data() { return &d_all[1]; }
    T operator[](size_t i) const { return d_all[1 + i]; }

    bool intact() const
    {
        return d_all[0] == T(fence) && std::all_of(d_all.begin() + 1 + d_count, d_all.end(),
                                                   [](T v) { return v == T(fence); });
    }

private:
    static constexpr size_t after = 32;
    static constexpr float fence = 12345;
    size_t d_count;
    std::vector<T> d_all;
};

} // namespace gr::ostbc::test
