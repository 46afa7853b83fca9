// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/modulator.h"

#include "kernels/encode.h"
#include "modem/sc/layout.h"
#include "modem/sc/peak_canceller.h"
#include "modem/sequences.h"

#include <utility>

namespace gr::ostbc {
namespace {

// Error correction averages the distortion of about so many slots, even in a short packet.
constexpr size_t stretch_slots = 64;
// With PSK this share of I and Q may be cut at full scale. That is by about 2 %, which leaks
// less than -55 dB.
constexpr double cut_share = 1.0 / 400;

class sc_modulator : public modulator
{
public:
    sc_modulator(const sc_layout& layout, peak_canceller canceller, size_t most_slots)
        : d_layout(layout), d_most_slots(most_slots), d_shaper(layout.pulse(1), layout.sps()),
          d_canceller(std::move(canceller)),
          d_slots(make_buffers(layout.antennas(),
                               d_shaper.history() + 3 * d_canceller.margin() + most_slots)),
          d_symbol_power(layout.antennas())
    {
    }

    void begin(const frame_symbols& frame, const burst_levels& levels) override
    {
        d_frame = &frame;
        d_levels = &levels;
        d_margin = levels.peaks.is_on() ? d_canceller.margin() : 0;
        d_run = 0;
        d_started = false;
        d_filled = 0;
        add_silence();
    }

    size_t longest_piece() const override
    {
        return (d_most_slots + d_canceller.margin()) * d_layout.sps();
    }

    size_t next(gr_complex* const* out) override
    {
        const frame_plan& plan = d_frame->plan;
        if (!std::exchange(d_started, true)) {
            for (size_t n = 0; n < lead_in_periods(plan.version); n++)
                add_training(d_layout.period(), lead_in_signs[n]);
            for (const float sign : period_signs)
                add_training(d_layout.period(), sign);
            for (size_t copy = 0; copy < d_layout.header_copies(plan.version); copy++)
                add_codewords(d_frame->header.data(),
                              d_frame->header.size() / d_layout.symbols(), modulation::qpsk);
            return shape(out);
        }
        const size_t end = d_filled + d_most_slots - d_shaper.history();
        while (d_run < plan.runs() && d_filled + plan.run_slots() <= end) {
            const size_t first = d_run * plan.run_codewords;
            const size_t start = d_filled;
            add_codewords(&d_frame->payload[first * d_layout.symbols()],
                          std::min(plan.run_codewords, plan.payload_codewords - first),
                          d_frame->points);
            for (size_t antenna = 0; antenna < d_slots.size(); antenna++)
                tally_unclipped(&d_slots[antenna][start], d_filled - start,
                                d_symbol_power[antenna]);
            add_training(d_layout.pilots(d_run), 1);
            if (++d_run == plan.runs())
                add_silence();
        }
        return shape(out);
    }

    std::vector<power_tally> symbol_power() const override { return d_symbol_power; }

    peak_trial try_ceiling(modulation points, float ceiling) override
    {
        // Each antenna's slots in turn, as one stream.
        const size_t antennas = d_slots.size();
        const size_t codewords = ceil_div(trial_symbols, antennas * d_layout.slots());
        volk::vector<gr_complex> slots(antennas * codewords * d_layout.slots());
        stream_pointers<gr_complex> rows = {};
        for (size_t antenna = 0; antenna < antennas; antenna++)
            rows.pointers[antenna] = &slots[antenna * slots.size() / antennas];
        d_encoders.get(d_layout, points, 1)
            .encode(trial_data(points, codewords * d_layout.symbols()).data(), codewords,
                    rows.get());
        peak_trial trial =
            try_slots(slots, ceiling, points <= modulation::psk8 ? cut_share : 0);

        // Weaker training is clipped less, so its gain is found in two steps.
        float gain = 1;
        peak_trial training;
        for (int step = 0; step < 2; step++) {
            slots = trial_data(modulation::qpsk, trial_symbols / 16);
            for (gr_complex& chip : slots)
                chip *= gain / std::sqrt(static_cast<float>(antennas));
            training = try_slots(slots, ceiling, 0);
            gain = std::min<float>(1, trial.useful_gain() / training.useful_gain());
        }
        trial.limits = {ceiling, gain};
        trial.peak_power = std::max(trial.peak_power, training.peak_power);
        return trial;
    }

private:
    peak_trial try_slots(const volk::vector<gr_complex>& slots, float ceiling, double cut)
    {
        peak_trial trial;
        std::vector<float> beyond;
        size_t components = 0;
        const size_t count = 8 * stretch_slots;
        const size_t read = count + d_shaper.history() + 2 * d_canceller.margin();
        volk::vector<gr_complex> before(2 * count);
        for (size_t first = 0; first + read <= slots.size(); first += count) {
            d_canceller.cancel(&slots[first], count, INFINITY);
            std::copy_n(d_canceller.at_half_symbols(), before.size(), before.data());
            d_canceller.cancel(&slots[first], count, ceiling);
            const gr_complex* after = d_canceller.at_half_symbols();
            for (size_t n = 0; n < before.size(); n += 2 * stretch_slots)
                trial.add_stretch(&before[n], after + n, 2 * stretch_slots);
            trial.peak_power = std::max<double>(trial.peak_power, d_canceller.peak_power());
            for (size_t n = 0; n < before.size(); n++, components += 2)
                for (const float part : {after[n].real(), after[n].imag()})
                    if (std::abs(part) > ceiling)
                        beyond.push_back(std::abs(part));
        }
        const auto highest =
            beyond.begin() + std::min(static_cast<size_t>(cut * components), beyond.size());
        std::nth_element(beyond.begin(), highest, beyond.end(), std::greater<>());
        trial.peak_component = highest == beyond.end() ? ceiling : *highest;
        return trial;
    }

    //! What the filters read before a burst, and after it.
    void add_silence()
    {
        const size_t count = d_shaper.history() + d_margin;
        for (auto& slots : d_slots)
            std::fill_n(&slots[d_filled], count, 0);
        d_filled += count;
    }

    void add_training(const training_block& block, float sign)
    {
        const float amplitude = sign * d_levels->peaks.training_gain /
                                std::sqrt(static_cast<float>(d_slots.size()));
        for (size_t antenna = 0; antenna < d_slots.size(); antenna++) {
            gr_complex* slots = &d_slots[antenna][d_filled];
            for (size_t k = 0; k < block.size(); k++)
                slots[k] = block.chips[k] * (amplitude * walsh(antenna, block.columns[k]));
        }
        d_filled += block.size();
    }

    void add_codewords(const gr_complex* symbols, size_t codewords, modulation points)
    {
        d_encoders.get(d_layout, points, 1)
            .encode(symbols, codewords, writing(d_slots, d_filled).get());
        d_filled += codewords * d_layout.slots();
    }

    //! Shapes all slots but those that the next piece must read again.
    size_t shape(gr_complex* const* piece)
    {
        const size_t kept = d_shaper.history() + 2 * d_margin;
        const size_t count = d_filled - kept;
        for (size_t antenna = 0; antenna < d_slots.size() && count > 0; antenna++) {
            gr_complex* slots = d_slots[antenna].data();
            gr_complex* out = piece[antenna];
            const float gain = d_levels->gains[antenna];
            if (d_levels->peaks.is_on()) {
                d_canceller.cancel(slots, count, d_levels->peaks.ceiling);
                scale_and_limit(d_canceller.at_sample_rate(), count * d_layout.sps(), gain,
                                d_levels->limit, out);
            } else {
                d_shaper.shape(slots, count, gain, out);
            }
            std::copy(slots + count, slots + d_filled, slots);
        }
        d_filled = kept;
        return count * d_layout.sps();
    }

    const sc_layout& d_layout;
    size_t d_most_slots; //!< that a piece adds, besides a margin
    pulse_shaper d_shaper;
    peak_canceller d_canceller;
    kernel_cache<encode_kernel> d_encoders;
    stream_buffers d_slots;
    std::vector<power_tally> d_symbol_power;

    const frame_symbols* d_frame = nullptr;
    const burst_levels* d_levels = nullptr;
    size_t d_margin = 0;
    bool d_started = false;
    size_t d_run = 0;
    size_t d_filled = 0;
};

} // namespace

std::unique_ptr<modulator> sc_layout::make_modulator() const
{
    const frame_plan longest = plan(newest_frame_version);
    const size_t opening_slots = lead_in_samples(longest.version) / d_sps + longest.slots();
    const size_t run = std::max(plan(1).run_slots(), longest.run_slots());
    return std::make_unique<sc_modulator>(*this, peak_canceller(d_sps, d_rolloff, pulse_reach),
                                          std::max(opening_slots, 4 * run + 2 * pulse_reach));
}

} // namespace gr::ostbc
