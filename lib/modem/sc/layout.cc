// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sc/layout.h"

#include "modem/sequences.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/filter/firdes.h>

#include <numeric>

namespace gr::ostbc {
namespace {

// Pilots cost 1 slot in 17.
constexpr size_t data_per_pilot = 16;
// Blocks differ, lest they put lines into the spectrum.
constexpr size_t pilot_blocks = 32;

training_block make_block(size_t first_chip, size_t size, size_t order)
{
    training_block block;
    for (size_t k = 0; k < size; k++) {
        block.chips.push_back(chip(first_chip + k));
        block.columns.push_back(k % order);
    }
    return block;
}

// In plain order, a frequency offset of 1 / order would turn one antenna's sequence into
// another's.
void shuffle_columns(training_block& block)
{
    const auto& bits = pseudo_noise();
    for (size_t k = 1; k < block.size(); k++) {
        size_t draw = 0;
        for (size_t bit = 0; bit < 15; bit++)
            draw = draw << 1 | bits[15 * k + bit];
        std::swap(block.columns[k], block.columns[draw % (k + 1)]);
    }
}

void list_column_slots(training_block& block, size_t order)
{
    block.column_slots.resize(order);
    for (size_t k = 0; k < block.size(); k++)
        block.column_slots[block.columns[k]].push_back(k);
}

//! The largest output of the pulse shaper for inputs within +-1.
double overshoot(const std::vector<float>& pulse, size_t sps)
{
    std::vector<double> sums(sps);
    for (size_t k = 0; k < pulse.size(); k++)
        sums[k % sps] += std::abs(pulse[k]);
    return *std::max_element(sums.begin(), sums.end());
}

} // namespace

sc_layout::sc_layout(const code& c, const modem_config& config)
    : waveform(c, config), d_sps(config.samples_per_symbol), d_rolloff(config.rolloff)
{
    require_range("samples_per_symbol", config.samples_per_symbol, 2, 64);
    require_range("rolloff", config.rolloff, 0.2, 1);
    const size_t order = training_order();
    d_period = make_block(0, std::max<size_t>(32, 8 * order), order);
    shuffle_columns(d_period);
    const size_t pilot_slots = std::max<size_t>(8, order);
    for (size_t n = 0; n < pilot_blocks; n++)
        d_pilots.push_back(make_block(d_period.size() + n * pilot_slots, pilot_slots, order));
    list_column_slots(d_period, order);
    for (training_block& block : d_pilots)
        list_column_slots(block, order);
    d_run_codewords = std::max<size_t>(1, data_per_pilot * pilot_slots / slots());

    constexpr double rounding_margin = 0.9999;
    const double gain = overshoot(pulse(1), d_sps);
    const double training_peak = std::sqrt(0.5 / antennas());

    for (size_t m = 0; m < modulation_count; m++)
        d_levels[m] =
            rounding_margin /
            (gain * std::max(peak_component(static_cast<modulation>(m)), training_peak));
}

std::vector<float> sc_layout::pulse(size_t oversampling) const
{
    const size_t per_symbol = d_sps * oversampling;
    auto taps = filter::firdes::root_raised_cosine(1, per_symbol, 1, d_rolloff,
                                                   2 * pulse_reach * per_symbol + 1);
    const double power = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0);
    for (float& tap : taps)
        tap *= std::sqrt(per_symbol / power);
    return taps;
}

size_t sc_layout::preamble_slots() const { return preamble_periods * d_period.size(); }

void sc_layout::place_training(frame_plan& plan) const
{
    plan.header_slot = preamble_slots();
    plan.run_codewords = d_run_codewords;
    plan.pilot_slots = d_pilots[0].size();
}

size_t sc_layout::burst_samples(const frame_plan& plan) const
{
    return lead_in_samples(plan.version) + (plan.slots() + 2 * pulse_reach) * d_sps;
}

// Acquisition may move the start later, but the shortest frame ends soon after its header. So
// it reads zeros past this reach, rather than wait for samples that might never come.
size_t sc_layout::header_reach(unsigned version) const
{
    return (plan(version).slots() + 2 * pulse_reach) * d_sps;
}

size_t sc_layout::look_back() const
{
    return (2 * d_period.size() + run_slots() + 4 * pulse_reach) * d_sps;
}

} // namespace gr::ostbc
