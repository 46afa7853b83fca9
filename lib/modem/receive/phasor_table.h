// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/vector_math.h"

#include <volk/volk_alloc.hh>

namespace gr::ostbc {

//! exp(2 pi j n step), kept for as long as the step stays. In rotate() each phase waits
//! for the one before, so multiplying by a table is several times as fast.
class phasor_table
{
public:
    const gr_complex* get(double step, size_t count)
    {
        if (step != d_step || count != d_values.size()) {
            d_step = step;
            d_values.resize(count);
            rotate(nullptr, count, 0, step, d_values.data());
        }
        return d_values.data();
    }

private:
    double d_step = 0;
    volk::vector<gr_complex> d_values;
};

} // namespace gr::ostbc
