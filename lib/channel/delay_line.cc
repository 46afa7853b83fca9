// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/delay_line.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <algorithm>
#include <cmath>

namespace gr::ostbc {
namespace {

constexpr size_t phases = 1024;
constexpr size_t length = 2 * interpolator_reach;
constexpr double kaiser_beta = 7;

std::vector<float> windowed_sincs()
{
    std::vector<float> table;
    for (size_t phase = 0; phase <= phases; phase++)
        for (size_t k = 0; k < length; k++) {
            const double t = k - (interpolator_reach - 1.0) - 1.0 * phase / phases;
            const double edge = t / interpolator_reach;
            const double window =
                std::cyl_bessel_i(0, kaiser_beta * std::sqrt(1 - edge * edge)) /
                std::cyl_bessel_i(0, kaiser_beta);
            table.push_back(
                static_cast<float>(t == 0 ? 1 : window * std::sin(pi * t) / (pi * t)));
        }
    return table;
}

} // namespace

const float* interpolator_taps(double fraction)
{
    static const std::vector<float> table = windowed_sincs();
    return &table[length * std::lround(fraction * phases)];
}

delay_line::delay_line(int streams, double delay_samples, double step, size_t early_samples,
                       size_t most_input)
    : d_delay(delay_samples), d_step(step), d_early(early_samples), d_most_input(most_input),
      d_reach(step == 1 && delay_samples == std::floor(delay_samples) ? 0 : interpolator_reach),
      d_leading_zeros(static_cast<size_t>(std::ceil(delay_samples * step)) + d_reach),
      d_buffers(make_buffers(streams, 2 * (d_leading_zeros + length + most_input))),
      d_filled(d_leading_zeros)
{
}

size_t delay_line::memory() const { return d_leading_zeros + d_early; }

double delay_line::input_position(uint64_t output) const
{
    return (output - d_delay) * d_step + d_early + d_leading_zeros;
}

stream_pointers<gr_complex> delay_line::input()
{
    if (d_filled + d_most_input > d_buffers[0].size()) {
        const size_t spent =
            static_cast<uint64_t>(input_position(d_produced)) - d_dropped - d_reach;
        for (auto& buffer : d_buffers)
            std::copy(buffer.begin() + spent, buffer.begin() + d_filled, buffer.begin());
        d_dropped += spent;
        d_filled -= spent;
    }
    return writing(d_buffers, d_filled);
}

size_t delay_line::process(size_t count, gr_complex* const* out)
{
    d_filled += count;
    d_consumed += count;
    const auto due = static_cast<uint64_t>(d_consumed / d_step);
    size_t made = 0;
    while (d_produced < due) {
        // Positions are rounded to the table's phases, and outputs of one phase form a run.
        const auto rounded = [&](uint64_t n) {
            return static_cast<uint64_t>(std::llrint((input_position(n) - d_dropped) * phases));
        };
        const uint64_t position = rounded(d_produced);
        const size_t whole = position / phases;
        if (whole + d_reach >= d_filled)
            break;
        const size_t most = std::min<uint64_t>(due - d_produced, d_filled - d_reach - whole);
        size_t run = d_reach ? 1 : most;
        while (run < most && rounded(d_produced + run) == position + run * phases)
            run++;
        const float* taps =
            d_reach ? interpolator_taps(1.0 * (position % phases) / phases) : nullptr;
        for (size_t s = 0; s < d_buffers.size(); s++) {
            if (taps)
                filter_real(&d_buffers[s][whole + 1 - d_reach], taps, length, run,
                            out[s] + made);
            else
                std::copy_n(&d_buffers[s][whole], run, out[s] + made);
        }
        made += run;
        d_produced += run;
    }
    return made;
}

} // namespace gr::ostbc
