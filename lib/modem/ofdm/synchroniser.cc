// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/synchroniser.h"

#include "kernels/filter.h"
#include "modem/ofdm/acquisition.h"
#include "modem/ofdm/pilot_tracker.h"
#include "modem/receive/channel_estimator.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"
#include "support/quantile.h"

#include <optional>
#include <utility>

namespace gr::ostbc {
namespace {

class ofdm_synchroniser : public synchroniser
{
public:
    ofdm_synchroniser(const ofdm_layout& layout, int rx_antennas)
        : d_layout(layout), d_symbols(layout), d_acquisition(layout, rx_antennas),
          d_tracker(layout, rx_antennas), d_smoothers(layout.fft_size(), layout.prefix()),
          d_band(rx_antennas * layout.band())
    {
        d_tuning.dc.resize(rx_antennas);
        d_tuning.gain.resize(rx_antennas);
    }

    bool acquire(const sample_span& samples, captured_frame& frame) override
    {
        frame.plan = d_layout.plan(1);
        if (frame.hint.known)
            tune_ideally(samples, frame);
        else if (!tune(samples, frame))
            return false;
        frame.tuning = d_tuning;
        frame.cfo_cycles = d_tuning.cfo_cycles;
        frame.tracked_cycles.assign(frame.plan.header_slot, 0);
        d_symbol = frame.plan.header_slot;
        d_in_payload = false;
        return true;
    }

    void capture_header(const sample_span& samples, captured_frame& frame) override
    {
        make_room(frame);
        for (; d_symbol < frame.plan.payload_slot(); d_symbol++)
            store_data(samples, frame);
    }

    bool capture_payload(const sample_span& samples, int64_t limit,
                         captured_frame& frame) override
    {
        const frame_plan& plan = frame.plan;
        if (!std::exchange(d_in_payload, true)) {
            make_room(frame);
            // The header may have been taken for a longer one.
            d_symbol = std::min(d_symbol, plan.payload_slot());
            d_run = 0;
        }
        for (; d_run < plan.runs(); d_run++, d_symbol++) {
            for (const size_t pilot = plan.pilot_slot(d_run);; d_symbol++) {
                d_end = d_symbols.first_sample(d_tuning, d_symbol) + d_layout.fft_size();
                if (d_end > limit)
                    return false;
                if (d_symbol == pilot)
                    break;
                store_data(samples, frame);
            }
            d_symbols.transform(samples, d_tuning, d_symbol, d_layout.band(), d_band.data());
            d_tracker.track(d_band.data(), d_symbol, d_run, d_tuning, frame);
            frame.tracked_cycles[d_symbol] = d_tuning.tracked_cycles(d_symbol);
        }
        frame.cfo_cycles += d_tuning.phase.rate / d_layout.symbol_samples();
        return true;
    }

    int64_t end() const override { return d_end; }

    // Each antenna sends the period with its own cyclic shift, so the antennas lie side by side
    // in the correlation with it.
    void observe_preamble(const sample_span& samples, const captured_frame& frame,
                          observation_series& periods) override
    {
        const size_t period = d_layout.period();
        if (!d_period_forward) {
            d_period_forward.emplace(period);
            d_period_inverse.emplace(period);
        }
        const auto chirp = make_chirp(d_layout.band() * period / d_layout.fft_size());
        const size_t delays = period / d_layout.training_order();
        const frame_tuning& tuning = frame.tuning;
        phasor_table turns;
        const size_t width = delays * frame.rx_antennas() * d_layout.antennas();
        std::vector<gr_complex> all(preamble_periods * width);
        for (size_t p = 0; p < preamble_periods; p++) {
            gr_complex* gains = &all[p * width];
            for (int r = 0; r < frame.rx_antennas(); r++) {
                const gr_complex gain =
                    period_signs[p] * tuning.gain[r] * turn(-tuning.cfo_cycles * p * period);
                gr_complex* in = d_period_forward->get_inbuf();
                downconvert(samples.at(r, std::llround(tuning.start) + p * period), 1, period,
                            tuning.dc[r], &gain, turns.get(-tuning.cfo_cycles, period), &in);
                const gr_complex* taps = correlate_period(chirp);
                for (int t = 0; t < d_layout.antennas(); t++)
                    for (size_t delay = 0; delay < delays; delay++)
                        *gains++ = taps[(delay - delays / 2 - t * delays) % period];
            }
        }
        pick_strongest(all, delays, d_layout.samples_per_symbol() * period * chirp.size(),
                       periods);
    }

private:
    //! From [period][pair of antennas][delay]. The tuning's \p noise may be mostly motion, so
    //! the delays without a path may correct it.
    void pick_strongest(const std::vector<gr_complex>& all, size_t delays, float noise,
                        observation_series& periods) const
    {
        const size_t width = all.size() / preamble_periods;
        std::vector<float> power(width);
        for (size_t n = 0; n < all.size(); n++)
            power[n % width] += std::norm(all[n]) / preamble_periods;
        std::vector<float> sorted = power;
        noise = std::min(noise, quantile(sorted, 0.5));
        periods.restart(width / delays);
        for (size_t p = 0; p < preamble_periods; p++) {
            gr_complex* gains = periods.add(p * d_layout.period(), 1 / noise);
            for (auto first = power.begin(); first < power.end(); first += delays)
                *gains++ =
                    all[p * width + (std::max_element(first, first + delays) - power.begin())];
        }
    }

    const gr_complex* correlate_period(const volk::vector<gr_complex>& chirp)
    {
        const size_t period = d_layout.period();
        d_period_forward->execute();
        std::fill_n(d_period_inverse->get_inbuf(), period, 0);
        for (size_t k = 0; k < chirp.size(); k++) {
            const size_t bin = (k - chirp.size() / 2) % period;
            d_period_inverse->get_inbuf()[bin] =
                d_period_forward->get_outbuf()[bin] * std::conj(chirp[k]);
        }
        d_period_inverse->execute();
        return d_period_inverse->get_outbuf();
    }

    bool tune(const sample_span& samples, captured_frame& frame)
    {
        if (!d_acquisition.run(samples, frame.hint.found, d_symbols, d_tuning))
            return false;
        frame.is_doubtful = d_acquisition.is_doubtful();
        frame.smoother = d_smoothers.choose(d_acquisition.delay_spread(), d_acquisition.snr());
        d_tracker.begin(frame);
        for (size_t group = 0; group < d_layout.training_groups(); group++)
            d_tracker.add(d_acquisition.observed(group), ofdm_layout::group_symbols * group + 1,
                          group, ofdm_acquisition::group_weight, frame);
        return true;
    }

    void tune_ideally(const sample_span& samples, captured_frame& frame)
    {
        side_information& known = *frame.hint.known;
        const auto link = known.known_link();
        d_tuning.start = frame.hint.found.start +
                         best_window(known.delay_power(d_layout.fft_size()), d_layout.prefix());
        d_tuning.cfo_cycles = link.cfo_cycles;
        std::fill(d_tuning.dc.begin(), d_tuning.dc.end(), link.dc);
        std::fill(d_tuning.gain.begin(), d_tuning.gain.end(),
                  std::sqrt(d_layout.samples_per_symbol() / link.noise_power));
        const double stretch = 1 / link.step - 1;
        d_tuning.delay = {stretch * d_layout.slot_centre(0),
                          stretch * d_layout.symbol_samples()};
        d_tuning.phase = {};
        d_tuning.drift_symbol = 0;

        frame.is_doubtful = false;
        frame.smoother = d_smoothers.choose(d_layout.prefix(), INFINITY);
        d_tracker.begin(frame);
        for (size_t symbol = 0; symbol < frame.plan.header_slot; symbol++)
            if (symbol % ofdm_layout::group_symbols % 2 == 0) {
                d_symbols.transform(samples, d_tuning, symbol, d_layout.band(), d_band.data());
                d_tracker.track(d_band.data(), symbol, symbol / ofdm_layout::group_symbols,
                                d_tuning, frame);
            }
    }

    static void make_room(captured_frame& frame)
    {
        frame.make_room_for_slots();
        frame.tracked_cycles.resize(std::max(frame.tracked_cycles.size(), frame.plan.slots()));
    }

    void store_data(const sample_span& samples, captured_frame& frame)
    {
        d_symbols.transform_data(samples, d_tuning, d_symbol,
                                 writing(frame.slots, d_symbol * d_layout.carriers()).get());
        frame.tracked_cycles[d_symbol] = d_tuning.tracked_cycles(d_symbol);
    }

    const ofdm_layout& d_layout;
    symbol_transform d_symbols;
    ofdm_acquisition d_acquisition;
    pilot_tracker d_tracker;
    frequency_smoothers d_smoothers;
    std::optional<fft::fft_complex_fwd> d_period_forward;
    std::optional<fft::fft_complex_rev> d_period_inverse;

    ofdm_tuning d_tuning;
    size_t d_symbol = 0;
    size_t d_run = 0;
    bool d_in_payload = false;
    int64_t d_end = 0;
    volk::vector<gr_complex> d_band;
};

} // namespace

std::unique_ptr<synchroniser> ofdm_layout::make_synchroniser(int rx_antennas) const
{
    return std::make_unique<ofdm_synchroniser>(*this, rx_antennas);
}

} // namespace gr::ostbc
