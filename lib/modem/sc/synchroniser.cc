// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/synchroniser.h"

#include "kernels/filter.h"
#include "modem/receive/channel_estimator.h"
#include "modem/receive/drift_tracker.h"
#include "modem/sc/acquisition.h"
#include "modem/sc/equaliser.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// Variances gained per slot, in symbols: over a million slots the timing may wander by a
// hundredth of a symbol, and the clock by 10 ppm.
constexpr double timing_wander = 1e-10;
constexpr double clock_wander = 1e-16;
// Of the pulse's reach, the last slot is given this much, so that a frame ends before its
// burst.
constexpr size_t tail_slots = 4;
// The variance of Gardner's detector per slot at unit noise, from the products of signal and
// noise, and of noise and noise. Both are for a roll-off of 0.35, and change little with it.
constexpr double gardner_signal_noise = 1.2;
constexpr double gardner_noise_noise = 0.6;
// A run's power is a noisy measure of its signal, so a fade counts as no deeper than 6 dB.
constexpr double deepest_fade = 0.25;

class sc_synchroniser : public synchroniser
{
public:
    sc_synchroniser(const sc_layout& layout, int rx_antennas)
        : d_layout(layout), d_filter(layout), d_acquisition(layout, rx_antennas),
          d_between(layout.run_slots()), d_means(layout.training_order())
    {
        const double alpha = layout.rolloff();
        d_gardner_slope = 8 * std::sin(pi * alpha / 2) / (4 - alpha * alpha);
    }

    bool acquire(const sample_span& samples, captured_frame& frame) override
    {
        frame.plan = d_layout.plan(1);
        frame.make_room_for_slots();
        if (frame.hint.known)
            tune_ideally(samples, frame);
        else if (!tune(samples, frame))
            return false;
        frame.rotation = 0;
        frame.cfo_cycles = frame.tuning.cfo_cycles;
        frame.is_doubtful = false;
        observe_periods(frame);
        d_done = d_layout.preamble_slots();
        d_runs_done = 0;
        return true;
    }

    void capture_header(const sample_span& samples, captured_frame& frame) override
    {
        frame.make_room_for_slots();
        filter_slots(samples, frame, frame.plan.payload_slot(), header_end(frame));
    }

    bool capture_payload(const sample_span& samples, int64_t limit,
                         captured_frame& frame) override
    {
        const frame_plan& plan = frame.plan;
        if (d_runs_done == 0) {
            if (header_end(frame) > limit)
                return false;
            capture_header(samples, frame);
        }
        for (; d_runs_done < plan.runs(); d_runs_done++) {
            const size_t count = std::min(plan.run_slots(), plan.slots() - d_done);
            const double middle = d_done + count / 2.0;
            const double time = sample_of(frame, d_done, count / 2.0);
            const size_t slots_left = plan.slots() - d_done + tail_slots;
            d_end = std::min<int64_t>(d_filter.reach(time, count),
                                      std::llround(time + slots_left * d_layout.sps()));
            if (d_end > limit)
                return false;
            d_timing.advance(middle - d_timing_slot, timing_wander, clock_wander);
            d_timing_slot = middle;
            filter_run(samples, frame, time, count);
            d_done += count;
            observe(frame, d_layout.pilots(d_runs_done), plan.pilot_slot(d_runs_done), 1);
        }
        if (!frame.hint.known)
            remove_rotation(frame);
        return true;
    }

    int64_t end() const override { return d_end; }

    bool equalise(captured_frame& frame) override
    {
        if (!equalise_slots(d_layout, frame))
            return false;
        const observation_series before = frame.training[0];
        observe_periods(frame);
        for (size_t run = 0; run < frame.plan.runs(); run++)
            observe(frame, d_layout.pilots(run), frame.plan.pilot_slot(run), 1);
        for (size_t n = 0; n < frame.training[0].size(); n++)
            frame.training[0].set_weight(n, before.weight(n));
        return true;
    }

    void observe_preamble(const sample_span&, const captured_frame& frame,
                          observation_series& periods) override
    {
        const observation_series& rows = frame.training[0];
        const size_t antennas = d_layout.antennas();
        const size_t rx_antennas = frame.rx_antennas();
        periods.restart(rx_antennas * antennas);
        for (size_t p = 0; p < preamble_periods; p++) {
            d_scratch.assign(rows.gains(p), rows.gains(p) + rows.width());
            walsh_transform(d_scratch.data(), d_means.size(), rx_antennas);
            const float weight = 1.0f * d_layout.period().size() / d_means.size();
            gr_complex* gains =
                periods.add(d_layout.slot_centre(rows.times()[p]), weight / d_means.size());
            for (size_t path = 0; path < periods.width(); path++)
                gains[path] = d_scratch[path % antennas * rx_antennas + path / antennas];
        }
    }

private:
    int64_t header_end(const captured_frame& frame) const
    {
        return std::llround(frame.hint.found.start + d_layout.header_reach(frame.plan.version));
    }

    //! The sample of \p slot, by the timing that holds \p ahead slots later.
    double sample_of(const captured_frame& frame, size_t slot, double ahead) const
    {
        const double drift = d_timing.value + d_timing.rate * (slot + ahead - d_timing_slot);
        return frame.tuning.start + (slot + drift) * d_layout.sps();
    }

    bool tune(const sample_span& samples, captured_frame& frame)
    {
        if (!d_acquisition.run(samples, frame.hint.found, header_end(frame), d_filter,
                               frame.tuning, frame.slots))
            return false;
        d_timing = {0, 0, d_acquisition.timing_variance(), clock_deviation * clock_deviation,
                    0};
        d_timing_slot = d_layout.preamble_slots() / 2.0;
        return true;
    }

    void tune_ideally(const sample_span& samples, captured_frame& frame)
    {
        const auto link = frame.hint.known->known_link();
        frame_tuning& tuning = frame.tuning;
        tuning.start = frame.hint.found.start;
        tuning.cfo_cycles = link.cfo_cycles;
        std::fill(tuning.dc.begin(), tuning.dc.end(), link.dc);
        std::fill(tuning.gain.begin(), tuning.gain.end(),
                  std::sqrt(d_layout.sps() / link.noise_power));
        d_timing = {0, 1 / link.step - 1};
        d_timing_slot = 0;
        d_done = 0;
        filter_slots(samples, frame, d_layout.preamble_slots(), header_end(frame));
    }

    //! Up to slot \p until, at the timing of the moment.
    void filter_slots(const sample_span& samples, captured_frame& frame, size_t until,
                      int64_t limit)
    {
        for (int r = 0; r < frame.rx_antennas() && d_done < until; r++) {
            d_filter.load(samples, r, frame.tuning, sample_of(frame, d_done, 0), until - d_done,
                          limit);
            d_filter.run(0, &frame.slots[r][d_done]);
        }
        d_done = until;
    }

    // Gardner's detector needs no decisions and no channel, and its self-noise cancels from one
    // run to the next, so it serves from below 0 dB up to 256QAM.
    void filter_run(const sample_span& samples, captured_frame& frame, double time,
                    size_t count)
    {
        double lateness = 0;
        double power = 0;
        double noise = 0;
        for (int r = 0; r < frame.rx_antennas(); r++) {
            gr_complex* y = &frame.slots[r][d_done];
            d_filter.load(samples, r, frame.tuning, time, count, d_end);
            d_filter.run(0, y);
            if (frame.hint.known)
                continue;
            d_filter.run(0.5, d_between.data());
            lateness += inner_real(y, d_between.data(), count) -
                        inner_real(y - 1, d_between.data(), count);
            power += energy(y, count) / count;
            noise += frame.tuning.gain[r] > 0;
        }
        if (frame.hint.known)
            return;
        const double signal = std::max(power - noise, deepest_fade * d_acquisition.snr());
        const double slope = d_gardner_slope * signal;
        const double variance = (gardner_signal_noise * signal + gardner_noise_noise * noise) /
                                    (slope * slope * count) +
                                1 / std::pow(d_gardner_slope * count, 2);
        if (std::isfinite(lateness / variance) && std::isfinite(power))
            d_timing.correct(std::clamp(-lateness / (slope * count), -0.5, 0.5), variance);
    }

    //! Begins the frame's training anew. Each block shows all the rows, so there is one series.
    void observe_periods(captured_frame& frame)
    {
        frame.training.resize(1);
        frame.training[0].restart(d_means.size() * frame.rx_antennas());
        for (size_t p = 0; p < preamble_periods; p++)
            observe(frame, d_layout.period(), p * d_layout.period().size(), period_signs[p]);
    }

    void observe(captured_frame& frame, const training_block& block, size_t slot, float sign)
    {
        gr_complex* rows = frame.training[0].add(slot + (block.size() - 1) / 2.0,
                                                 1.0f * block.size() / d_means.size());
        for (int r = 0; r < frame.rx_antennas(); r++) {
            fit_columns(block, &frame.slots[r][slot], d_means.data());
            for (size_t row = 0; row < d_means.size(); row++)
                rows[row * frame.rx_antennas() + r] = d_means[row] * sign;
        }
    }

    //! Takes off what the tuning left of the frequency offset.
    void remove_rotation(captured_frame& frame)
    {
        frame.rotation = steady_rotation(frame.training, d_scratch);
        frame.cfo_cycles += frame.rotation / d_layout.sps();
        observation_series& rows = frame.training[0];
        for (size_t n = 0; n < rows.size(); n++) {
            const gr_complex back = turn(-frame.rotation * rows.times()[n]);
            std::for_each_n(rows.gains(n), rows.width(), [=](gr_complex& g) { g *= back; });
        }
        const size_t step = d_layout.run_slots();
        const gr_complex* turns = d_turns.get(-frame.rotation, step);
        for (size_t slot = 0; slot < d_done; slot += step) {
            const gr_complex start = turn(-frame.rotation * slot);
            for (auto& slots : frame.slots) {
                gr_complex* y = &slots[slot];
                downconvert(y, 1, std::min(step, d_done - slot), 0, &start, turns, &y);
            }
        }
    }

    const sc_layout& d_layout;
    double d_gardner_slope;
    matched_filter d_filter;
    sc_acquisition d_acquisition;

    drift_tracker d_timing; //!< in symbols, at slot d_timing_slot
    double d_timing_slot = 0;
    size_t d_done = 0; //!< slots
    size_t d_runs_done = 0;
    int64_t d_end = 0;

    phasor_table d_turns;
    volk::vector<gr_complex> d_between;
    volk::vector<gr_complex> d_scratch;
    std::vector<gr_complex> d_means;
};

} // namespace

std::unique_ptr<synchroniser> sc_layout::make_synchroniser(int rx_antennas) const
{
    return std::make_unique<sc_synchroniser>(*this, rx_antennas);
}

} // namespace gr::ostbc
