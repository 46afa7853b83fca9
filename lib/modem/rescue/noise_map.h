// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::ostbc {

//! The noise of a frame as a product: a power for each antenna, and an excess for each segment
//! and each carrier that stands out. Bits that were hit so become erasures.
class noise_map
{
public:
    //! Until settle(), all is 1.
    void restart(int rx_antennas, size_t segments, size_t carriers);

    //! \p residual_power is [rx][carrier], a mean over \p slots. Returns its mean.
    float measure(size_t segment, size_t slots, const float* residual_power);

    //! Takes the measurements since the last call into use.
    void settle();

    float antenna(int r) const { return d_antennas[r]; }
    float mean() const { return d_mean; }
    float segment(size_t n) const { return d_segments[n]; }
    float carrier(size_t k) const { return d_carriers[k]; }

private:
    std::vector<float> d_antennas;
    std::vector<float> d_segments;
    std::vector<float> d_carriers;
    float d_mean = 1;

    std::vector<float> d_by_segment; //!< [rx][segment]
    std::vector<size_t> d_slots;
    std::vector<float> d_by_carrier;
    std::vector<float> d_scratch;
};

} // namespace gr::ostbc
