// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/streams.h"

#include <cstdint>

namespace gr::ostbc {

//! The interpolator reads this many samples on each side.
inline constexpr size_t interpolator_reach = 16;

//! 2 * interpolator_reach taps for the point \p fraction past tap interpolator_reach - 1.
//! The error stays 60 dB down over 85 % of the band.
const float* interpolator_taps(double fraction);

//! Delay and clock offset: output n is the input at time (n - delay) * step.
class delay_line
{
public:
    //! \p early_samples of the input come before its time 0.
    delay_line(int streams, double delay_samples, double step, size_t early_samples,
               size_t most_input);

    //! Where the caller writes the next input, at most most_input samples.
    stream_pointers<gr_complex> input();

    //! Takes \p count samples written there, and gives as many as that time allows.
    size_t process(size_t count, gr_complex* const* out);

    double output_time(double input_time) const { return input_time / d_step + d_delay; }

    //! Further input that it takes to bring out all that has gone in.
    size_t memory() const;

private:
    double input_position(uint64_t output) const;

    double d_delay;
    double d_step;
    size_t d_early;
    size_t d_most_input;
    size_t d_reach; //!< 0 for a whole number of samples
    size_t d_leading_zeros;
    stream_buffers d_buffers;
    uint64_t d_dropped = 0;
    size_t d_filled;
    uint64_t d_consumed = 0;
    uint64_t d_produced = 0;
};

} // namespace gr::ostbc
