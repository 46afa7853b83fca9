// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/pilot_tracker.h"

#include "modem/vector_math.h"

#include <utility>

namespace gr::ostbc {
namespace {

// Variances gained per sample. The phase's, in cycles, is that of an oscillator 0.06 Hz wide
// at 1 MS/s. The delay may wander by 0.03 samples in a million, and either rate by 0.3 ppm.
constexpr double phase_wander = 1e-8;
constexpr double delay_wander = 1e-9;
constexpr double rate_wander = 1e-19;
// Pilots in a row's reference: enough to be cleaner than the next, few enough to follow fading.
constexpr float longest_memory = 3;
// A channel can cancel a row. Its products are then noise, with any angle at all, which passes
// this many times its mean with probability e^-9.
constexpr double noise_margin = 9;
// Unit noise, and about as much again for the reference's own.
constexpr double expected_mismatch = 2;

} // namespace

pilot_tracker::pilot_tracker(const ofdm_layout& layout, int rx_antennas)
    : d_layout(layout), d_size(rx_antennas * layout.band()),
      d_references(layout.training_order(), {volk::vector<gr_complex>(d_size), 0}),
      d_products(layout.band()), d_scratch(d_size)
{
}

void pilot_tracker::begin(captured_frame& frame)
{
    frame.training.resize(d_references.size());
    for (size_t row = 0; row < d_references.size(); row++) {
        frame.training[row].restart(d_size);
        d_references[row].weight = 0;
        set_zero(d_references[row].gains.data(), d_size);
    }
}

void pilot_tracker::add(const gr_complex* gains, double symbol, size_t row, float weight,
                        captured_frame& frame)
{
    file(frame.smoother->all_carriers, gains, 0, symbol, row % d_references.size(), weight,
         frame);
}

void pilot_tracker::file(const frequency_filter& filter, const gr_complex* gains, size_t lowest,
                         double symbol, size_t row, float weight, captured_frame& frame)
{
    gr_complex* observed = frame.training[row].add(symbol, weight);
    for (size_t first = 0; first < d_size; first += d_layout.band())
        filter.apply(gains + first, d_layout.band(), observed + first, lowest);
    reference& mean = d_references[row];
    const float share = weight / (mean.weight + weight);
    blend(mean.gains.data(), 1 - share, observed, share, d_size, mean.gains.data());
    mean.weight = std::min(longest_memory, mean.weight + weight);
}

void pilot_tracker::copy_alternate(const gr_complex* from, bool odd, gr_complex* to) const
{
    for (size_t first = 0; first < d_size; first += d_layout.band())
        for (size_t k = first + first_carrier(odd); k < first + d_layout.band(); k += 2)
            to[k] = from[k];
}

void pilot_tracker::track(gr_complex* carriers, size_t symbol, size_t run, ofdm_tuning& tuning,
                          captured_frame& frame)
{
    for (size_t first = 0; first < d_size; first += d_layout.band())
        multiply_conjugate(carriers + first, d_layout.chirp().data(), d_layout.band(),
                           carriers + first);
    const size_t row = run % d_references.size();
    const size_t odd_row = row ^ d_layout.odd_carrier_row(frame.plan.version);
    if (!frame.hint.known) {
        const gr_complex* expected = d_references[row].gains.data();
        if (odd_row != row) {
            std::copy_n(expected, d_size, d_scratch.data());
            copy_alternate(d_references[odd_row].gains.data(), true, d_scratch.data());
            expected = d_scratch.data();
        }
        correct(carriers, symbol, expected, tuning);
    }
    if (odd_row == row)
        return add(carriers, symbol, row, 1, frame);
    for (const bool odd : {false, true}) {
        set_zero(d_scratch.data(), d_size);
        copy_alternate(carriers, odd, d_scratch.data());
        file(frame.smoother->alternate_carriers, d_scratch.data(), first_carrier(odd), symbol,
             odd ? odd_row : row, 0.5f, frame);
    }
}

void pilot_tracker::correct(gr_complex* carriers, size_t symbol, const gr_complex* expected,
                            ofdm_tuning& tuning)
{
    const size_t band = d_layout.band();
    const double size = d_layout.fft_size();
    const double samples = d_layout.symbol_samples();
    multiply_conjugate(carriers, expected, band, d_products.data());
    for (size_t first = band; first < d_size; first += band)
        add_conjugate_products(carriers + first, expected + first, band, d_products.data());

    const double elapsed = symbol - std::exchange(tuning.drift_symbol, symbol);
    const double rates = rate_wander * samples * samples * samples;
    tuning.delay.advance(elapsed, delay_wander * samples, rates);
    tuning.phase.advance(elapsed, phase_wander * samples, rates);
    const double delay_before = tuning.delay.value;
    const double phase_before = tuning.phase.value;
    const phase_ramp ramp(d_products.data(), band);
    const double expected_energy = energy(expected, d_size);
    const double mismatch =
        (energy(carriers, d_size) + expected_energy - 2 * ramp.aligned_strength) / d_size;
    if (ramp.strength * ramp.strength > noise_margin * expected_energy &&
        std::isfinite(mismatch)) {
        // What exceeds the noise is a change of the channel. That is alike on all carriers, so
        // it does not average out.
        const double error_power =
            expected_mismatch + std::max(0.0, mismatch - expected_mismatch) * band;
        const double variance = error_power / (8 * pi * pi);
        const double late = std::clamp(-ramp.slope_cycles * size, -1.0, 1.0);
        tuning.delay.correct(late, variance / ramp.second_moment * size * size);
        tuning.phase.correct(ramp.cycles +
                                 (tuning.delay.value - delay_before) / size * ramp.centroid,
                             variance / ramp.strength);
    }

    const double slope = (tuning.delay.value - delay_before) / size;
    const size_t below_dc = band / 2;
    rotate(nullptr, band, phase_before - tuning.phase.value - slope * below_dc, slope,
           d_products.data());
    for (size_t first = 0; first < d_size; first += band)
        multiply(carriers + first, d_products.data(), band, carriers + first);
}

} // namespace gr::ostbc
