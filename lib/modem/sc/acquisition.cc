// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sc/acquisition.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// Of the symbol rate; the search reaches half a step further.
constexpr double widest_cfo = 0.06;
// The filters' own error; no SNR is taken to be above its inverse.
constexpr float least_noise_share = 1e-5f;
// The share of the periods' power that must add up. A preamble seen whole periods early or late
// stays below it.
constexpr double least_coherence = 0.7;
// The periods' fits scatter this many times more than noise makes them: the channel moves.
constexpr float moving_scatter = 4;
constexpr int most_passes = 5;
// Interference that is left, over the signal, for an error of one symbol in timing and of one
// cycle a period in frequency: about pi^2 / 3, and (2 pi)^2 (9^2 - 1) / 12 over nine periods.
constexpr double timing_distortion = 4;
constexpr double frequency_distortion = 300;
// Tuning is done when it leaves this share of the noise's power, which costs 0.09 dB.
constexpr double negligible_distortion = 0.02;
// The matched filter's steps of 1/256 symbol and its cut-off tails, in symbols squared.
constexpr double least_timing_variance = 1e-5;
// Noise passes the test for a preamble less than once in a million tries: the sum of k unit
// exponentials seldom exceeds k + 5 sqrt(k) + 10.
constexpr double evidence_deviations = 5;
constexpr double evidence_margin = 10;
// Keeps the logarithm of what is not explained finite.
constexpr float most_explained = 0.999f;

//! The slope of the raised cosine at a whole number of symbols.
float pulse_slope(int symbols, double rolloff)
{
    const double edge = 2 * rolloff * symbols;
    const double taper = std::abs(std::abs(edge) - 1) < 1e-6
                             ? pi / 4
                             : std::cos(pi * edge / 2) / (1 - edge * edge);
    return symbols ? static_cast<float>((symbols % 2 ? -taper : taper) / symbols) : 0;
}

} // namespace

void fit_columns(const training_block& block, const gr_complex* y, gr_complex* means)
{
    const float share = static_cast<float>(block.column_slots.size()) / block.size();
    for (const auto& slots : block.column_slots) {
        gr_complex sum = 0;
        for (const unsigned k : slots)
            sum += y[k] * std::conj(block.chips[k]);
        *means++ = sum * share;
    }
}

sc_acquisition::sc_acquisition(const sc_layout& layout, int rx_antennas)
    : d_layout(layout), d_period(layout.period().size()), d_order(layout.training_order()),
      d_shifts(d_period / 2 + 4),
      d_most_steps(static_cast<int>(std::lround(widest_cfo * d_period))),
      d_folded(make_buffers(2 * rx_antennas, d_period + d_shifts)),
      d_scratch(layout.preamble_slots() + d_shifts), d_model(layout.preamble_slots()),
      d_slope(layout.preamble_slots()), d_means(d_order * (preamble_periods + 1)),
      d_shares(rx_antennas * d_shifts), d_noise(rx_antennas), d_dc_errors(rx_antennas)
{
    for (int step = -d_most_steps; step <= d_most_steps; step++) {
        auto& taps = d_step_taps.emplace_back();
        for (const auto& slots : d_layout.period().column_slots)
            for (const size_t k : slots)
                taps.push_back(std::conj(layout.period().chips[k]) *
                               turn(-1.0 * step * k / d_period));
    }
    for (int k = 0; k < d_slope_taps.size(); k++)
        d_slope_taps[k] = pulse_slope(3 - k, layout.rolloff());
}

double sc_acquisition::timing_variance() const
{
    // The Cramer-Rao bound, with a mean square bandwidth of about 1/12.
    return 12 / (8 * pi * pi * d_layout.preamble_slots() * d_snr) + least_timing_variance;
}

bool sc_acquisition::run(const sample_span& window, const detection& found, int64_t limit,
                         matched_filter& filter, frame_tuning& tuning, stream_buffers& slots)
{
    const size_t sps = d_layout.sps();
    const size_t samples = d_layout.preamble_slots() * sps;
    tuning.start = found.start + (sps - 1) / 2.0;
    tuning.cfo_cycles = found.cfo_cycles;
    for (int r = 0; r < window.antennas(); r++) {
        const gr_complex* raw = window.at(r, std::llround(found.start));
        const float power = energy(raw, samples) / samples;
        tuning.dc[r] = mean(raw, samples);
        tuning.gain[r] = std::isnormal(power) ? 1 / std::sqrt(power) : 0;
    }
    fold(window, limit, filter, tuning);
    if (!search(tuning))
        return false;

    for (int pass = 1;; pass++) {
        for (int r = 0; r < window.antennas(); r++) {
            filter.load(window, r, tuning, tuning.start, d_layout.preamble_slots(), limit);
            filter.run(0, slots[r].data());
        }
        const errors e = measure(tuning, slots);
        if (!e.coherent && pass > 1)
            return false;
        const double distortion =
            d_snr * (timing_distortion * std::pow(e.late_symbols, 2) +
                     frequency_distortion * std::pow(e.cycles_per_period, 2)) +
            e.dc_power;
        if (pass == most_passes || (pass > 1 && distortion < negligible_distortion))
            break;
        tuning.start -= std::clamp(e.late_symbols, -0.5, 0.5) * sps;
        tuning.cfo_cycles += e.cycles_per_period / (d_period * sps);
        for (int r = 0; r < window.antennas(); r++)
            tuning.dc[r] += d_dc_errors[r];
    }
    for (int r = 0; r < window.antennas(); r++) {
        const float to_unit_noise = d_noise[r] > 0 ? 1 / std::sqrt(d_noise[r]) : 0;
        tuning.gain[r] *= to_unit_noise;
        scale(slots[r].data(), to_unit_noise, d_layout.preamble_slots(), slots[r].data());
    }
    return d_snr > 0;
}

//! Adds up the periods, on and between the slots, with room for the shifts on both sides.
void sc_acquisition::fold(const sample_span& window, int64_t limit, matched_filter& filter,
                          const frame_tuning& tuning)
{
    const gr_complex* periods[preamble_periods];
    for (size_t p = 0; p < preamble_periods; p++)
        periods[p] = &d_scratch[p * d_period];
    for (int r = 0; r < window.antennas(); r++) {
        filter.load(window, r, tuning, tuning.start - d_shifts / 2.0 * d_layout.sps(),
                    d_scratch.size(), limit);
        for (int half = 0; half < 2; half++) {
            filter.run(half / 2.0, d_scratch.data());
            auto& folded = d_folded[2 * r + half];
            filter_real_and_sum(periods, preamble_periods, period_signs.data(), 1,
                                folded.size(), folded.data());
        }
    }
}

//! For each shift, the share of the folded energy that some channel could explain.
void sc_acquisition::project(const gr_complex* folded, int step, float* shares)
{
    const size_t per_column = d_period / d_order;
    const float total = energy(folded + d_shifts / 2, d_period) * per_column;
    const float scale = std::isnormal(total) ? 1 / total : 0;
    const gr_complex* taps = d_step_taps[step + d_most_steps].data();
    std::fill_n(shares, d_shifts, 0);
    for (const auto& slots : d_layout.period().column_slots) {
        const gr_complex* rows[32];
        for (size_t i = 0; i < per_column; i++)
            rows[i] = folded + slots[i];
        filter_and_sum(rows, per_column, taps, 1, d_shifts, d_scratch.data());
        taps += per_column;
        for (size_t shift = 0; shift < d_shifts; shift++)
            shares[shift] += std::norm(d_scratch[shift]) * scale;
    }
}

bool sc_acquisition::search(frame_tuning& tuning)
{
    const size_t antennas = d_noise.size();
    double start = tuning.start;
    double cfo_cycles = tuning.cfo_cycles;
    float best = 0;
    double evidence = 0;
    for (int step = -d_most_steps; step <= d_most_steps; step++)
        for (int half = 0; half < 2; half++) {
            for (size_t r = 0; r < antennas; r++)
                project(d_folded[2 * r + half].data(), step, &d_shares[r * d_shifts]);
            for (size_t shift = 0; shift < d_shifts; shift++) {
                float sum = 0;
                for (size_t r = 0; r < antennas; r++)
                    sum += d_shares[r * d_shifts + shift];
                if (sum <= best)
                    continue;
                best = sum;
                start = tuning.start + (shift - (d_shifts + half) / 2.0) * d_layout.sps();
                cfo_cycles = tuning.cfo_cycles + 1.0 * step / (d_period * d_layout.sps());
                evidence = 0;
                for (size_t r = 0; r < antennas; r++)
                    evidence -=
                        (d_period - d_order) *
                        std::log(1 - std::min(most_explained, d_shares[r * d_shifts + shift]));
            }
        }
    tuning.start = start;
    tuning.cfo_cycles = cfo_cycles;
    // The log likelihood ratio: on noise, a sum of this many unit exponentials.
    const double freedom = antennas * d_order;
    return evidence > freedom + evidence_deviations * std::sqrt(freedom) + evidence_margin;
}

//! Fits a channel to the preamble, and reads the tuning's errors off what is left.
sc_acquisition::errors sc_acquisition::measure(const frame_tuning& tuning,
                                               const stream_buffers& slots)
{
    const training_block& period = d_layout.period();
    const size_t count = d_layout.preamble_slots();
    const size_t interior = count - d_slope_taps.size() + 1;
    gr_complex matches[preamble_periods] = {};
    double lateness = 0;
    double slope_energy = std::numeric_limits<float>::min();
    double dc_power = 0;
    double period_snr = 0;
    gr_complex neighbour_match = 0;
    d_snr = 0;
    for (size_t r = 0; r < d_noise.size(); r++) {
        const gr_complex* y = slots[r].data();
        gr_complex* overall = &d_means[preamble_periods * d_order];
        std::fill_n(overall, d_order, 0);
        for (size_t p = 0; p < preamble_periods; p++) {
            fit_columns(period, y + p * d_period, &d_means[p * d_order]);
            blend(overall, 1, &d_means[p * d_order], period_signs[p] / preamble_periods,
                  d_order, overall);
        }
        const float signal = energy(overall, d_order) / d_order;
        // The noise is what each period's own fit leaves, so that fading does not count as
        // noise.
        const float fitted = energy(d_means.data(), preamble_periods * d_order);
        const float residual = energy(y, count) - fitted * d_period / d_order;
        d_noise[r] = std::max(residual / (preamble_periods * (d_period - d_order)),
                              least_noise_share * signal);
        d_dc_errors[r] = 0;
        if (!std::isnormal(d_noise[r])) {
            d_noise[r] = 0;
            continue;
        }
        const float weight = 1 / d_noise[r];
        d_snr += signal * weight;
        period_snr += fitted / (preamble_periods * d_order) * weight - 1.0 * d_order / d_period;

        const float scatter = fitted / (preamble_periods * d_order) - signal;
        const bool moves = scatter * weight * d_period > moving_scatter * d_order;
        for (size_t p = 0; p < preamble_periods; p++) {
            const gr_complex* own = &d_means[p * d_order];
            if (p == 0 || moves)
                for (size_t k = 0; k < d_period; k++)
                    d_model[p * d_period + k] =
                        period.chips[k] * (moves ? own : overall)[period.columns[k]];
            else
                blend(d_model.data(), period_signs[p], d_model.data(), 0, d_period,
                      &d_model[p * d_period]);
            matches[p] += inner(own, overall, d_order) * (period_signs[p] * weight);
            if (p > 0)
                neighbour_match += inner(own, own - d_order, d_order) *
                                   (period_signs[p] * period_signs[p - 1] * weight);
        }
        gr_complex* error = d_scratch.data();
        blend(y, 1, d_model.data(), -1, count, error);
        filter_real(d_model.data(), d_slope_taps.data(), d_slope_taps.size(), interior,
                    d_slope.data());
        lateness +=
            weight * inner_real(error + d_slope_taps.size() / 2, d_slope.data(), interior);
        slope_energy += weight * energy(d_slope.data(), interior);

        // Tuning has turned DC into a tone.
        rotate(error, count, 0, tuning.cfo_cycles * d_layout.sps(), error);
        const gr_complex dc = mean(error, count);
        d_dc_errors[r] = dc / tuning.gain[r];
        dc_power += weight * std::norm(dc) / d_noise.size();
    }

    double tilt = 0;
    double spread = 0;
    for (size_t p = 0; p < preamble_periods; p++) {
        const double from_centre = p - (preamble_periods - 1) / 2.0;
        tilt += from_centre * cycles_of(matches[p]);
        spread += from_centre * from_centre;
    }
    // A moving channel keeps only neighbouring periods alike.
    const double neighbour_snr = std::abs(neighbour_match) / ((preamble_periods - 1) * d_order);
    const bool is_steady = d_snr > least_coherence * period_snr;
    if (!is_steady)
        return {lateness / slope_energy, cycles_of(neighbour_match), dc_power,
                neighbour_snr > least_coherence * period_snr};
    return {lateness / slope_energy, tilt / spread, dc_power, true};
}

} // namespace gr::ostbc
