// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/interference_search.h"

#include "kernels/power.h"
#include "modem/rescue/antenna_remedies.h"
#include "modem/sequences.h"

namespace gr::ostbc {
namespace {

// All in periods of the preamble. A stretch has the starts of a step, two periods before them,
// and the detector's latency and one more after them.
constexpr int64_t step_periods = 8;
constexpr int64_t periods_before = 2;
constexpr int64_t stretch_periods = step_periods + preamble_periods + 2;
// A clean spectrum is believed for so long, which makes the test a small part of idling.
constexpr int64_t clean_periods = 4 * step_periods;

// Noise passes this many times its mean power with probability e^-20.
constexpr float impulsive_ratio = 20;
constexpr float suspect_coherence = 0.4f;

//! Until a burst whose lead-in begins within the stretch has been accepted, so that it does not
//! pass for interference, and until whatever is found has its longest header.
size_t wait_samples(const waveform& layout)
{
    const size_t period = layout.preamble_shape().samples();
    return std::max((stretch_periods + lead_in_signs.size()) * period + layout.header_reach(1),
                    (stretch_periods - preamble_periods) * period +
                        layout.header_reach(newest_frame_version));
}

} // namespace

interference_search::interference_search(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas), d_period(layout.preamble_shape().samples()),
      d_step(step_periods * d_period), d_wait(wait_samples(layout)), d_spectrum(layout)
{
}

size_t interference_search::lag(const waveform& layout)
{
    return wait_samples(layout) +
           (periods_before + preamble_periods) * layout.preamble_shape().samples();
}

bool interference_search::is_disturbed(const sample_span& samples, sample_range range)
{
    for (int r = 0; r < d_rx_antennas; r++) {
        power_tally tally;
        tally.add(samples.at(r, range.first), range.size(), INFINITY);
        if (tally.peak * range.size() > impulsive_ratio * tally.sum)
            return true;
    }
    // Each sample is in the middle of one step.
    const int64_t middle = (range.first + range.end - d_step) / 2;
    if (antenna_coherence(samples, {middle, middle + d_step}) > suspect_coherence)
        return true;
    if (d_from < d_next_spectrum)
        return false;
    d_spectrum.measure(samples,
                       {range.first, range.first + static_cast<int64_t>(std::min(
                                                       range.size(), 2 * d_spectrum.size()))});
    if (d_spectrum.has_interference())
        return true;
    d_next_spectrum = d_from + clean_periods * d_period;
    return false;
}

interferer interference_search::step(const sample_span& samples,
                                     std::vector<detection>& preambles)
{
    const sample_range range = {d_from - periods_before * d_period,
                                d_from + stretch_periods * d_period};
    // A known frame may end as much as four periods after where the search took up.
    const bool disturbed = is_disturbed(samples, {d_from + 4 * d_period, range.end});
    d_from += d_step;
    if (!disturbed)
        return {};
    if (!d_conditioner)
        d_conditioner = std::make_unique<conditioner>(d_layout, d_rx_antennas);
    interferer found = d_conditioner->search(samples, range, preambles).strongest;
    const double rest = mean_power(d_conditioner->samples(), range) -
                        (found.what == interferer::kind::co_channel ? found.level : 0);
    found.level /= rest;
    return rest > 0 ? found : interferer{};
}

} // namespace gr::ostbc
