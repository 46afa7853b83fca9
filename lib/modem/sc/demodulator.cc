// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"
#include "kernels/filter.h"
#include "modem/channel_track.h"
#include "modem/drift_tracker.h"
#include "modem/known_channel.h"
#include "modem/sc/acquisition.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

// Timing is tracked as the samples come. The slots are kept, so that the channel can be
// estimated from the pilots on both sides of each codeword.
namespace gr::ostbc {
namespace {

constexpr double clock_deviation = 60e-6;
// Variances gained per slot, in symbols.
constexpr double timing_wander = 1e-10;
constexpr double clock_wander = 1e-16;
// Of the pulse's reach, the last slot is given this much, so that a frame ends before its
// burst.
constexpr size_t tail_slots = 4;

class sc_demodulator : public demodulator
{
public:
    sc_demodulator(const sc_layout& layout, int rx_antennas)
        : d_layout(layout), d_rx_antennas(rx_antennas),
          d_paths(rx_antennas * layout.antennas()),
          d_payload_start(layout.preamble_slots() + layout.header_slots()), d_filter(layout),
          d_acquisition(layout, rx_antennas), d_tuning{0, 0,
                                                       std::vector<gr_complex>(rx_antennas),
                                                       std::vector<float>(rx_antennas)},
          d_slots(make_buffers(rx_antennas, d_payload_start)), d_between(layout.run_slots()),
          d_track(d_paths), d_means(layout.training_order()), d_channel(d_paths)
    {
        const double alpha = layout.rolloff();
        d_gardner_slope = 8 * std::sin(pi * alpha / 2) / (4 - alpha * alpha);
    }

    bool acquire(const sample_window& window, const frame_hint& hint,
                 soft_symbols& header) override
    {
        const int64_t limit = std::llround(hint.found.start + d_layout.header_reach());
        d_track.clear();
        d_known.reset();
        d_rotation = 0;
        if (hint.truth)
            tune_ideally(hint);
        else if (!tune(window, hint, limit))
            return false;

        d_done = d_layout.preamble_slots();
        for (int r = 0; r < d_rx_antennas; r++) {
            d_filter.load(window, r, d_tuning, sample_of(d_done, 0), d_layout.header_slots(),
                          limit);
            d_filter.run(0, &d_slots[r][d_done]);
        }
        header.resize(d_layout.header_symbols());
        const size_t codewords = header.x.size() / d_layout.symbols();
        load_channel(d_done, codewords, modulation::qpsk);
        combine(d_done, codewords, modulation::qpsk, header, 0);
        d_done = d_payload_start;
        return true;
    }

    void begin_payload(size_t symbols, modulation points) override
    {
        d_points = points;
        d_codewords = symbols / d_layout.symbols();
        d_frame_slots = d_layout.frame_slots(symbols);
        for (auto& slots : d_slots)
            slots.resize(std::max(slots.size(), d_frame_slots));
        if (d_known)
            d_known->set_amplitude(d_layout.amplitude() * d_layout.level(points));
    }

    bool advance(const sample_window& window, int64_t limit) override
    {
        while (d_done < d_frame_slots) {
            const size_t count = std::min(d_layout.run_slots(), d_frame_slots - d_done);
            const double middle = d_done + count / 2.0;
            const double time = sample_of(d_done, count / 2.0);
            const size_t slots_left = d_frame_slots - d_done + tail_slots;
            const int64_t needed = std::min<int64_t>(
                d_filter.reach(time, count), std::llround(time + slots_left * d_layout.sps()));
            if (needed > limit)
                return false;
            d_timing.advance(middle - d_timing_slot, timing_wander, clock_wander);
            d_timing_slot = middle;
            filter_run(window, time, count, needed);

            const training_block& pilots =
                d_layout.pilots((d_done - d_payload_start) / d_layout.run_slots());
            d_done += count;
            observe(pilots, d_done - pilots.size(), 1);
        }
        return true;
    }

    void equalise(soft_symbols& payload, frame_measurements& measured) override
    {
        if (!d_known) {
            d_rotation = d_track.remove_rotation();
            d_track.smooth(d_layout.run_slots());
        }
        // A channel that is seen to move is followed within each run too.
        const bool moves = d_known ? d_known->varies() : d_track.memory() < 2;
        const size_t run = d_layout.run_codewords();
        const size_t step = ceil_div(run, moves ? 4 : 1);
        const bool is_still = d_known ? !moves : std::isinf(d_track.memory());
        payload.resize(d_codewords * d_layout.symbols());
        for (size_t first = 0; first < d_codewords;) {
            const size_t count = std::min({step, run - first % run, d_codewords - first});
            const size_t slot = d_payload_start + first / run * d_layout.run_slots() +
                                first % run * d_layout.slots();
            unrotate(slot, count * d_layout.slots(), step * d_layout.slots());
            if (first == 0 || !is_still)
                load_channel(slot, count, d_points);
            combine(slot, count, d_points, payload, first * d_layout.symbols());
            first += count;
        }
        report(measured);
    }

private:
    //! The sample of \p slot, by the timing that holds \p ahead slots later.
    double sample_of(size_t slot, double ahead) const
    {
        const double drift = d_timing.value + d_timing.rate * (slot + ahead - d_timing_slot);
        return d_tuning.start + (slot + drift) * d_layout.sps();
    }

    bool tune(const sample_window& window, const frame_hint& hint, int64_t limit)
    {
        if (!d_acquisition.run(window, hint.found, limit, d_filter, d_tuning, d_slots))
            return false;
        d_timing = {0, 0, d_acquisition.timing_variance(), clock_deviation * clock_deviation,
                    0};
        d_timing_slot = d_layout.preamble_slots() / 2.0;
        for (size_t p = 0; p < preamble_periods; p++)
            observe(d_layout.period(), p * d_layout.period().size(), period_signs[p]);
        d_track.smooth(d_layout.run_slots());
        return true;
    }

    void tune_ideally(const frame_hint& hint)
    {
        const channel_truth& truth = *hint.truth;
        // The header is QPSK, whose decisions do not depend on the payload's level.
        d_known.emplace(truth, d_layout.amplitude() * d_layout.level(modulation::qpsk));
        d_tuning.start =
            hint.found.start + sc_layout::pulse_reach * d_layout.sps() / truth.step;
        d_tuning.cfo_cycles = truth.cfo_cycles;
        std::fill(d_tuning.dc.begin(), d_tuning.dc.end(), truth.dc);
        std::fill(d_tuning.gain.begin(), d_tuning.gain.end(),
                  std::sqrt(d_layout.sps() / d_known->noise_power()));
        d_timing = {0, 1 / truth.step - 1};
        d_timing_slot = 0;
    }

    // Gardner's detector needs no decisions and no channel, and its self-noise cancels from one
    // run to the next, so it serves from below 0 dB up to 256QAM.
    void filter_run(const sample_window& window, double time, size_t count, int64_t limit)
    {
        double lateness = 0;
        double power = 0;
        double noise = 0;
        for (int r = 0; r < d_rx_antennas; r++) {
            gr_complex* y = &d_slots[r][d_done];
            d_filter.load(window, r, d_tuning, time, count, limit);
            d_filter.run(0, y);
            if (d_known)
                continue;
            d_filter.run(0.5, d_between.data());
            lateness += inner_real(y, d_between.data(), count) -
                        inner_real(y - 1, d_between.data(), count);
            power += energy(y, count) / count;
            noise += d_tuning.gain[r] > 0;
        }
        if (d_known)
            return;
        const double signal = std::max(power - noise, d_acquisition.snr() / 4);
        const double slope = d_gardner_slope * signal;
        const double variance = (1.2 * signal + 0.6 * noise) / (slope * slope * count) +
                                1 / std::pow(d_gardner_slope * count, 2);
        if (std::isfinite(lateness / variance) && std::isfinite(power))
            d_timing.correct(std::clamp(-lateness / (slope * count), -0.5, 0.5), variance);
    }

    void observe(const training_block& block, size_t slot, float sign)
    {
        const size_t antennas = d_layout.antennas();
        const float scale = sign * std::sqrt(static_cast<float>(antennas)) / d_means.size();
        gr_complex* look = d_track.add(slot + (block.size() - 1) / 2.0, block.size());
        for (int r = 0; r < d_rx_antennas; r++) {
            fit_columns(block, &d_slots[r][slot], d_means.data());
            walsh_transform(d_means.data(), d_means.size(), 1);
            for (size_t antenna = 0; antenna < antennas; antenna++)
                *look++ = d_means[antenna] * scale;
        }
    }

    void find_channel(double slot)
    {
        if (!d_known)
            return d_track.at(slot, d_channel.data());
        d_known->response(d_tuning.start + slot * d_layout.sps(), d_tuning.start,
                          d_centre_frequency, d_channel.data());
        for (gr_complex& gain : d_channel)
            gain *= d_tuning.gain[0];
    }

    //! Takes off what the tuning left of the frequency offset, from at most \p most slots.
    void unrotate(size_t slot, size_t count, size_t most)
    {
        const gr_complex start = turn(-d_rotation * slot);
        for (auto& slots : d_slots) {
            gr_complex* y = &slots[slot];
            downconvert(y, 1, count, 0, &start, d_turns.get(-d_rotation, most), &y);
        }
    }

    combine_kernel& combiner(modulation points)
    {
        return d_combiners.get(d_layout, points, d_rx_antennas, 1);
    }

    void load_channel(size_t slot, size_t codewords, modulation points)
    {
        find_channel(slot + (codewords * d_layout.slots() - 1) / 2.0);
        combiner(points).set_channel(d_channel.data(), d_paths);
    }

    void combine(size_t slot, size_t codewords, modulation points, soft_symbols& out,
                 size_t first)
    {
        combiner(points).combine(reading(d_slots, slot).get(), codewords, &out.x[first],
                                 &out.gain[first]);
    }

    void report(frame_measurements& measured)
    {
        measured.arrival = d_tuning.start - sc_layout::pulse_reach * d_layout.sps();
        measured.cfo_cycles = d_tuning.cfo_cycles + d_rotation / d_layout.sps();
        find_channel(d_layout.preamble_slots() / 2.0);
        measured.take_channel(d_channel.data(), d_paths, d_tuning.gain);
    }

    const sc_layout& d_layout;
    const int d_rx_antennas;
    const size_t d_paths;
    const size_t d_payload_start;
    const std::vector<double> d_centre_frequency = {0};
    double d_gardner_slope;
    matched_filter d_filter;
    sc_acquisition d_acquisition;
    kernel_cache<combine_kernel> d_combiners;

    sc_tuning d_tuning;
    drift_tracker d_timing; //!< in symbols, at slot d_timing_slot
    double d_timing_slot = 0;
    double d_rotation = 0; //!< cycles per slot that the tuning left
    phasor_table d_turns;
    std::optional<known_channel> d_known;

    modulation d_points = modulation::qpsk;
    size_t d_codewords = 0;
    size_t d_frame_slots = 0;
    size_t d_done = 0;
    stream_buffers d_slots;
    volk::vector<gr_complex> d_between;
    channel_track d_track;
    std::vector<gr_complex> d_means;
    std::vector<gr_complex> d_channel;
};

} // namespace

std::unique_ptr<demodulator> sc_layout::make_demodulator(int rx_antennas) const
{
    return std::make_unique<sc_demodulator>(*this, rx_antennas);
}

} // namespace gr::ostbc
