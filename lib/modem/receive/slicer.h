// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame.h"

namespace gr::ostbc {

//! The point nearest to each symbol. What is not a number gets a point too.
void nearest_points(const gr_complex* x, size_t count, modulation points, gr_complex* out);

//! The RMS distance of all the symbols from their nearest points.
double error_magnitude(const gr_complex* x, size_t count, modulation points);

} // namespace gr::ostbc
