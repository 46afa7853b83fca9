// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sc/matched_filter.h"

#include "kernels/filter.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// Rounding the time to this leaves interference 55 dB down.
constexpr size_t steps_per_symbol = 256;

} // namespace

matched_filter::matched_filter(const sc_layout& layout)
    : d_sps(layout.sps()), d_oversampling(ceil_div(steps_per_symbol, d_sps)),
      d_pulse(layout.pulse(d_oversampling)), d_gains(d_sps), d_phases(d_sps),
      d_taps(d_sps * length)
{
    for (float& tap : d_pulse)
        tap /= d_sps;
    d_pulse.insert(d_pulse.begin(), 2 * d_sps * d_oversampling, 0);
    d_pulse.insert(d_pulse.end(), 2 * d_sps * d_oversampling, 0);
}

int64_t matched_filter::reach(double time, size_t slots) const
{
    return static_cast<int64_t>(std::floor(time)) + (slots + sc_layout::pulse_reach) * d_sps;
}

void matched_filter::load(const sample_span& window, int antenna, const frame_tuning& tuning,
                          double time, size_t slots, int64_t limit)
{
    d_slots = slots;
    d_fraction = time - std::floor(time);
    const size_t rows = slots + length - 1;
    const int64_t first = reach(time, slots) - rows * d_sps;
    const size_t known =
        std::clamp<int64_t>((limit - first) / static_cast<int64_t>(d_sps), 0, rows);
    for (size_t phase = 0; phase < d_sps; phase++) {
        d_gains[phase] =
            tuning.gain[antenna] * turn(-tuning.cfo_cycles * (first - tuning.start + phase));
        d_phases[phase].resize(std::max(d_phases[phase].size(), rows));
        std::fill(d_phases[phase].data() + known, d_phases[phase].data() + rows, 0);
    }
    downconvert(window.at(antenna, first), d_sps, known, tuning.dc[antenna], d_gains.data(),
                d_turns.get(-tuning.cfo_cycles * d_sps, rows), writing(d_phases).get());
}

void matched_filter::run(double early, gr_complex* out)
{
    // The first sample lies pulse_reach + 1 symbols before the centre, and d_pulse begins
    // pulse_reach + 2 before its own.
    const auto origin = std::lround(((1 + early) * d_sps - d_fraction) * d_oversampling);
    for (size_t phase = 0; phase < d_sps; phase++)
        for (size_t k = 0; k < length; k++)
            d_taps[phase * length + k] = d_pulse[origin + (k * d_sps + phase) * d_oversampling];
    filter_real_and_sum(reading(d_phases).get(), d_sps, d_taps.data(), length, d_slots, out);
}

} // namespace gr::ostbc
