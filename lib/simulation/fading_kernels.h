// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/backend.h"
#include "support/random.h"

#include <array>

namespace gr::ostbc::sweep {

/*!
 * \brief Circular Gaussians, a vector at a time: drawing them is most of a sweep's work.
 *
 * Box-Muller on max_lanes xoshiro128++ generators, whatever the processor's vector width.
 * Powers that are rarer than 2^-32 are never drawn.
 */
class gaussian_rows
{
public:
    using state = std::array<std::array<uint32_t, max_lanes>, 4>;

    explicit gaussian_rows(random_source seeds);

    //! Power \p deviation squared around \p mean. \p count is a multiple of max_lanes.
    void fill(gr_complex* out, size_t count, float deviation, float mean = 0);

private:
    state d_state{};
};

//! y[n] += sum over t of h[t * width + n] x[t][n]. \p width is a multiple of max_lanes.
void add_paths(const gr_complex* const* x, const gr_complex* h, size_t antennas, size_t width,
               gr_complex* y);

} // namespace gr::ostbc::sweep
