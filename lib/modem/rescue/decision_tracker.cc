// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/decision_tracker.h"

#include "modem/receive/pilot_estimator.h"
#include "modem/receive/slicer.h"
#include "modem/vector_math.h"

#include <utility>

namespace gr::ostbc {
namespace {

// A segment has at least so many values on each antenna, so that a wrong decision or two move
// its observation little.
constexpr size_t segment_values = 32;
// Deciding again with a segment's own observation mends most errors; a third time, few.
constexpr int decisions_per_segment = 2;

double removed_cycles(const captured_frame& frame, double slot)
{
    const auto& tracked = frame.tracked_cycles;
    return frame.rotation * slot + (tracked.empty() ? 0 : tracked[static_cast<size_t>(slot)]);
}

//! The slope of the straight line that fits them best.
double removed_rotation(const captured_frame& frame)
{
    const double count = frame.plan.slots();
    double moment = 0;
    for (size_t slot = 0; slot < frame.plan.slots(); slot++)
        moment += (slot - (count - 1) / 2) * removed_cycles(frame, slot);
    return 12 * moment / (count * (count * count - 1));
}

void scale(gr_complex* values, size_t count, gr_complex factor)
{
    std::for_each_n(values, count, [=](gr_complex& value) { value *= factor; });
}

} // namespace

decision_tracker::decision_tracker(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas),
      d_segment_codewords(ceil_div(segment_values, layout.slots() * layout.row_symbols())),
      d_combiner(layout, rx_antennas), d_fit(layout, rx_antennas, d_segment_codewords),
      d_meter(rx_antennas, layout.antennas()), d_slots(rx_antennas),
      d_rows(layout.training_order() * rx_antennas * layout.grid().band),
      d_row_slopes(d_rows.size()),
      d_gains(layout.row_symbols() * rx_antennas * layout.antennas()), d_slopes(d_gains.size()),
      d_weighted_gains(d_gains.size())
{
}

void decision_tracker::track_header(const captured_frame& frame, soft_symbols& header)
{
    load(frame);
    d_first_unknown = 0;
    decide_in_turn();
    demodulate_all(header);
}

void decision_tracker::track_payload(const captured_frame& frame,
                                     const volk::vector<gr_complex>& header,
                                     soft_symbols& payload)
{
    load(frame);
    for (size_t n = 0; n < d_plan.header_codewords * d_plan.codeword_symbols; n++)
        d_decisions[n] = header[n % header.size()];
    size_t n = 0;
    for (; d_segments[n].codeword < d_plan.header_codewords; n++)
        for (int pass = 1; pass <= decisions_per_segment; pass++) {
            estimate(n, true);
            compare(n);
            observe(n, pass < decisions_per_segment ? 1 : measure_noise(n));
        }
    d_first_unknown = n;
    choose_correlation();
    decide_in_turn();
    demodulate_all(payload);
}

void decision_tracker::refine(const volk::vector<gr_complex>& expected, soft_symbols& payload)
{
    std::copy(expected.begin(), expected.end(), &d_decisions[first_symbol(d_first_unknown)]);
    d_doubt = std::max(0.0f, 1 - energy(expected.data(), expected.size()) / expected.size());
    for (size_t n = 0; n < d_segments.size(); n++) {
        estimate(n, n == 0);
        compare(n);
        observe(n, measure_noise(n));
    }
    settle_noise();
    if (!std::exchange(d_has_refined, true))
        choose_correlation();
    demodulate_all(payload);
}

void decision_tracker::load(const captured_frame& frame)
{
    d_plan = frame.plan;
    d_points = frame.header.payload_coding.points;
    d_smoother = frame.smoother;
    d_doubt = 0;
    d_has_refined = false;
    cut_segments();
    d_decisions.resize(d_plan.codewords() * d_plan.codeword_symbols);
    d_symbols.resize(d_decisions.size());
    d_noise.restart(d_rx_antennas, d_segments.size(), d_plan.carriers);
    d_interpolator.decided.resize(frame.training.size());
    for (observation_series& series : d_interpolator.decided) {
        series.restart(frame.training[0].width());
        for (const segment& part : d_segments)
            series.add(part.time, 0);
    }

    const double rotation = choose_rotation(frame);
    for (int r = 0; r < d_rx_antennas; r++) {
        const auto& slots = frame.slots[r];
        d_slots[r].assign(slots.begin(), slots.begin() + d_plan.slots() * d_plan.carriers);
        if (frame.tracked_cycles.empty() && d_plan.carriers == 1)
            rotate(slots.data(), d_plan.slots(), 0, frame.rotation - rotation,
                   d_slots[r].data());
        else
            for (size_t slot = d_plan.header_slot; slot < d_plan.slots(); slot++)
                scale(&d_slots[r][slot * d_plan.carriers], d_plan.carriers,
                      turn(removed_cycles(frame, slot) - rotation * slot));
    }
}

void decision_tracker::cut_segments()
{
    d_segments.clear();
    for (size_t codeword = 0; codeword < d_plan.codewords();) {
        const size_t adjacent = d_plan.adjacent_codewords(codeword);
        const size_t count = ceil_div(adjacent, ceil_div(adjacent, d_segment_codewords));
        const size_t slot = d_plan.slot_of(codeword);
        d_segments.push_back(
            {codeword, count, slot, slot + (count * d_plan.codeword_slots - 1) / 2.0});
        codeword += count;
    }
}

//! With the synchroniser's phase put back, and a steady \p rotation taken off instead.
void decision_tracker::load_pilots(const captured_frame& frame, double rotation)
{
    const float noise_gain = d_smoother ? d_smoother->all_carriers.noise_gain() : 1;
    d_interpolator.pilots = frame.training;
    d_pilot_noise = 1;
    for (observation_series& series : d_interpolator.pilots)
        for (size_t n = 0; n < series.size(); n++) {
            const double time = series.times()[n];
            scale(series.gains(n), series.width(),
                  turn(removed_cycles(frame, time) - rotation * time));
            series.set_weight(n, series.weight(n) / noise_gain);
        }
}

// The synchroniser's phase follows noise when the signal is weak, and the fading when the
// channel moves. So it is replaced by the likelier of two steady rotations: its trend, or none.
double decision_tracker::choose_rotation(const captured_frame& frame)
{
    double trend = 0;
    double trend_cost = INFINITY;
    if (d_plan.payload_codewords > 0) {
        trend = removed_rotation(frame);
        load_pilots(frame, trend);
        volk::vector<gr_complex> scratch;
        trend += steady_rotation(d_interpolator.pilots, scratch);
        load_pilots(frame, trend);
        trend_cost = choose_correlation();
    }
    load_pilots(frame, 0);
    if (!(trend_cost < choose_correlation()))
        return 0;
    load_pilots(frame, trend);
    choose_correlation();
    return trend;
}

double decision_tracker::choose_correlation()
{
    return d_interpolator.choose_correlation(
        {1.0 * d_plan.slots(), 1.0 * d_segment_codewords * d_plan.codeword_slots,
         d_smoother ? d_smoother->all_carriers.noise_gain() : 1});
}

void decision_tracker::settle_noise()
{
    d_noise.settle();
    const float change = std::exchange(d_pilot_noise, d_noise.mean()) / d_noise.mean();
    for (observation_series& series : d_interpolator.pilots)
        for (size_t n = 0; n < series.size(); n++)
            series.set_weight(n, series.weight(n) * change);
}

// Each segment is decided on what the pilots and the segments before it predict. A still
// channel is better known from the pilots than from such decisions, which then show the noise.
void decision_tracker::decide_in_turn()
{
    const int passes = is_still() ? 1 : decisions_per_segment;
    for (size_t n = d_first_unknown; n < d_segments.size(); n++)
        for (int pass = 1; pass <= passes; pass++) {
            estimate(n, n == d_first_unknown);
            combine(n, pass > 1 ? reading(d_fit.steadied()).get()
                                : reading(d_slots, d_segments[n].slot * d_plan.carriers).get());
            decide(n);
            compare(n);
            const float noise = pass == passes ? measure_noise(n) : 1;
            if (!is_still())
                observe(n, noise);
        }
    settle_noise();
    if (!is_still())
        choose_correlation();
}

void decision_tracker::demodulate_all(soft_symbols& out)
{
    d_meter.restart(d_plan.carriers);
    double next_metered = 0;
    for (size_t n = d_first_unknown; n < d_segments.size(); n++) {
        const segment& part = d_segments[n];
        estimate(n, n == d_first_unknown);
        if (is_still()) {
            combine(n, reading(d_slots, part.slot * d_plan.carriers).get());
            continue;
        }
        compare(n);
        combine(n, reading(d_fit.steadied()).get());
        if (part.time >= next_metered) {
            d_meter.add(d_layout.slot_centre(part.time), d_gains.data());
            next_metered = part.time + d_plan.run_slots() / 2.0;
        }
    }
    const size_t first = first_symbol(d_first_unknown);
    out.x.assign(d_symbols.x.begin() + first, d_symbols.x.end());
    out.gain.assign(d_symbols.gain.begin() + first, d_symbols.gain.end());
}

//! A still channel is the same for all segments, and is found again only if there is news.
void decision_tracker::estimate(size_t n, bool has_news)
{
    if (is_still() && !has_news)
        return;
    d_error =
        d_interpolator.estimate(d_segments[n].time, d_segments[n].count * d_plan.codeword_slots,
                                d_rows.data(), d_row_slopes.data());
    unmix_rows(d_layout, d_rx_antennas, d_rows.data(), d_gains.data());
    unmix_rows(d_layout, d_rx_antennas, d_row_slopes.data(), d_slopes.data());
}

void decision_tracker::compare(size_t n)
{
    const segment& part = d_segments[n];
    d_fit.decide(&d_decisions[first_symbol(n)], part.count, points_of_segment(n),
                 n < d_first_unknown ? 0 : d_doubt);
    d_fit.compare(reading(d_slots, part.slot * d_plan.carriers).get(), d_gains.data(),
                  is_still() ? nullptr : d_slopes.data());
}

float decision_tracker::measure_noise(size_t n)
{
    const float measured =
        d_noise.measure(n, d_segments[n].count * d_plan.codeword_slots, d_fit.residual_power());
    return std::max(d_noise.mean(), measured);
}

void decision_tracker::observe(size_t n, float noise)
{
    mix_rows(d_layout, d_rx_antennas, d_fit.observed_gains(), d_rows.data());
    const size_t band = d_layout.grid().band;
    const gr_complex* rows = d_rows.data();
    const float weight =
        d_fit.weight() / (noise * (d_smoother ? d_smoother->all_carriers.noise_gain() : 1));
    for (observation_series& series : d_interpolator.decided) {
        series.set_weight(n, std::isnormal(weight) ? weight : 0);
        if (!d_smoother)
            std::copy_n(rows, series.width(), series.gains(n));
        for (size_t first = 0; d_smoother && first < series.width(); first += band)
            d_smoother->all_carriers.apply(rows + first, band, series.gains(n) + first);
        rows += series.width();
    }
}

void decision_tracker::combine(size_t n, const gr_complex* const* slots)
{
    const segment& part = d_segments[n];
    const size_t carriers = d_plan.carriers;
    const size_t per_antenna = d_gains.size() / d_rx_antennas;
    stream_buffers& weighted = d_fit.steadied();
    for (int r = 0; r < d_rx_antennas; r++) {
        const float weight = 1 / std::sqrt(d_noise.antenna(r));
        volk_scale(slots[r], weight, part.count * d_plan.codeword_slots * carriers,
                   weighted[r].data());
        volk_scale(&d_gains[r * per_antenna], weight, per_antenna,
                   &d_weighted_gains[r * per_antenna]);
    }
    gr_complex* x = &d_symbols.x[first_symbol(n)];
    float* gain = &d_symbols.gain[first_symbol(n)];
    d_combiner.set_channel(d_weighted_gains.data(), points_of_segment(n));
    d_combiner.combine(reading(weighted).get(), part.count, x, gain);

    const size_t count = part.count * d_plan.codeword_symbols;
    const float error = d_error / d_noise.mean();
    for (size_t first = 0; first < count; first += carriers)
        for (size_t k = 0; k < carriers; k++)
            gain[first + k] /= d_noise.segment(n) * d_noise.carrier(k) + error;
    d_combiner.despread(x, gain, count);
}

void decision_tracker::decide(size_t n)
{
    nearest_points(&d_symbols.x[first_symbol(n)], d_segments[n].count * d_plan.codeword_symbols,
                   points_of_segment(n), &d_decisions[first_symbol(n)]);
}

modulation decision_tracker::points_of_segment(size_t n) const
{
    return d_segments[n].codeword < d_plan.header_codewords ? frame_header::own_coding().points
                                                            : d_points;
}

size_t decision_tracker::first_symbol(size_t n) const
{
    return d_segments[n].codeword * d_plan.codeword_symbols;
}

} // namespace gr::ostbc
