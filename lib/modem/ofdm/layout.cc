// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/layout.h"

#include "modem/sequences.h"
#include "support/numbers.h"
#include "support/require.h"

namespace gr::ostbc {
namespace {

constexpr size_t data_per_training_symbol = 8;
// OFDM has no useful bound, so I and Q are limited at so many deviations. One sample in 20 000
// is cut, which only the densest constellations notice; for them it is one in 20 million.
constexpr double deviations = 4.2;
constexpr double dense_deviations = 5.6;
// What interpolation adds to the peak of DFT-spread symbols, all but very rarely.
constexpr double spread_overshoot = 3;

size_t checked_fft_size(int size, size_t order)
{
    const int least = std::max<int>(64, 2 * order);
    require(size >= least && size <= 2048 && (size & (size - 1)) == 0,
            "fft_size must be a power of two from {} to 2048, not {}", least, size);
    return size;
}

//! The RMS of the strongest entry of a codeword: an antenna holds it for a whole OFDM symbol.
double strongest_entry(const code_table& table)
{
    std::vector<double> powers(table.slots * table.antennas);
    for (const auto& t : table.terms)
        powers[t.slot * table.antennas + t.antenna] +=
            (std::norm(t.of_real) + std::norm(t.of_imag)) / 2;
    return table.scale * std::sqrt(*std::max_element(powers.begin(), powers.end()));
}

} // namespace

volk::vector<gr_complex> make_chirp(size_t count)
{
    volk::vector<gr_complex> chirp;
    for (int k = -static_cast<int>(count / 2); chirp.size() < count; k++)
        chirp.emplace_back(phasor(0.5 * k * k / count));
    return chirp;
}

ofdm_layout::ofdm_layout(const code& c, const modem_config& config, bool spread)
    : waveform(c, config), d_spread(spread),
      d_fft_size(checked_fft_size(config.fft_size, training_order()))
{
    const int size = config.fft_size;
    const int prefix = config.cyclic_prefix ? config.cyclic_prefix : size / 4;
    const int guards = config.guard_carriers ? config.guard_carriers : size * 3 / 16;
    require_range(fmt::format("with fft_size {}, cyclic_prefix", size), prefix, 4, size / 2.0);
    require_range(fmt::format("with fft_size {}, guard_carriers", size), guards, size / 16.0,
                  size / 2.0);
    d_prefix = prefix;
    d_carriers = size - guards;
    d_chirp = make_chirp(d_carriers + !spread);
    d_grid = {d_carriers, band(), 1.0 / size, spread};
    // Long enough for the detector, for a fine frequency, to outlast echoes, and for all
    // antennas.
    d_period = std::max(
        {size_t{64}, d_fft_size / 4, power_of_two_from(2 * d_prefix), 2 * training_order()});

    for (size_t m = 0; m < modulation_count; m++) {
        const auto points = static_cast<modulation>(m);
        const bool dense = points >= modulation::qam64;
        const double peak = (dense ? dense_deviations : deviations) * M_SQRT1_2 *
                            strongest_entry(table(points));
        d_levels[m] =
            1 / (spread ? std::min(peak, spread_overshoot * peak_component(points)) : peak);
    }
}

size_t ofdm_layout::preamble_samples() const { return preamble_periods * d_period; }

size_t ofdm_layout::run_blocks() const { return ceil_div(data_per_training_symbol, slots()); }

void ofdm_layout::place_training(frame_plan& plan) const
{
    plan.header_slot = header_start();
    plan.run_codewords = run_blocks();
    plan.pilot_slots = 1;
}

size_t ofdm_layout::burst_samples(const frame_plan& plan) const
{
    return lead_in_samples(plan.version) + preamble_samples() + plan.slots() * symbol_samples();
}

double ofdm_layout::slot_centre(double slot) const
{
    return preamble_samples() + (slot + 0.5) * symbol_samples();
}

double ofdm_layout::row_spacing(const frame_plan& plan) const
{
    return training_order() * plan.run_slots() / (odd_carrier_row(plan.version) ? 2.0 : 1.0);
}

// Acquisition may move the start by half an FFT, either way.
size_t ofdm_layout::header_reach(unsigned version) const
{
    return preamble_samples() + (plan(version).slots() + 1) * symbol_samples();
}

} // namespace gr::ostbc
