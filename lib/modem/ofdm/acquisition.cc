// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/acquisition.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <numeric>

namespace gr::ostbc {
namespace {

// Rounding leaves this much, so no SNR is taken to be above its inverse.
constexpr float least_noise_share = 1e-5f;
// A third of the preamble with its lead-in: the sums whose angle measures frequency best.
constexpr size_t folded_periods = 6;
// Noise passes so many times its mean with probability e^-12 or e^-5. The second serves a
// detection so far above its threshold that noise reaches it with probability e^-18.
constexpr double noise_margin = 12;
constexpr double sure_noise_margin = 5;
constexpr float sure_detection = 1.5f;
// An echo stands this many deviations over the noise, and over the taper's sidelobes at -31 dB.
constexpr float echo_deviations = 4;
constexpr float least_echo_share = 1e-3f;
constexpr float mean_square_taper = 3.0f / 8;
// A clock offset turns the preamble too, if the channel's centre of power is off the band's,
// as it may be by a tenth of the sample rate.
constexpr double clock_bias = 0.1 * clock_deviation;
// Two thirds of the preamble: the lag that measures frequency best.
constexpr size_t fine_lag = 6;
// The frequency search covers this much of the sample rate, and at least this many carriers.
constexpr double widest_cfo = 0.025;
constexpr double widest_cfo_carriers = 4;

} // namespace

ofdm_acquisition::ofdm_acquisition(const ofdm_layout& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas),
      d_rows(layout.training_groups() * rx_antennas), d_inverse(layout.fft_size()),
      d_products(layout.fft_size()), d_observed(d_rows * layout.band()),
      d_folded(2 * layout.period()), d_noise(rx_antennas), d_delay_power(layout.fft_size())
{
    for (auto& carriers : d_carriers)
        carriers.resize(d_rows * layout.fft_size());
    for (size_t k = 0; k < layout.band(); k++) {
        d_taper.push_back(std::pow(std::sin(pi * (k + 0.5) / layout.band()), 2));
        d_falling_over_rising.push_back(std::conj(layout.chirp()[k] * layout.chirp()[k]));
    }
    std::fill_n(d_inverse.get_inbuf(), layout.fft_size(), 0);
}

bool ofdm_acquisition::run(const sample_span& window, const detection& found,
                           symbol_transform& symbols, ofdm_tuning& tuning)
{
    tuning.start = found.start;
    tuning.cfo_cycles = found.cfo_cycles;
    tuning.delay = tuning.phase = {};
    tuning.drift_symbol = (d_layout.header_start() - 1) / 2.0;
    for (int r = 0; r < window.antennas(); r++) {
        const gr_complex* raw = window.at(r, std::llround(found.start));
        const size_t count = d_layout.preamble_samples();
        tuning.dc[r] = mean(raw, count);
        const float power = energy(raw, count) / count;
        tuning.gain[r] = std::isnormal(power)
                             ? 1 / std::sqrt(std::max(power - std::norm(tuning.dc[r]),
                                                      power * least_noise_share))
                             : 0;
    }
    fit_preamble(window, tuning);
    transform(window, symbols, tuning, d_layout.fft_size(), {0, 1});
    if (!find_carrier_offset(tuning, found.margin))
        return false;

    transform(window, symbols, tuning, d_layout.band(), {0, 1, 2});
    observe_groups();
    tuning.start += find_echoes();
    double cfo_variance = fit_preamble(window, tuning);
    if (found.has_lead_in)
        cfo_variance = fit_lead_in(window, tuning, cfo_variance);
    transform(window, symbols, tuning, d_layout.band(), {0, 2});
    fit_drift(tuning, cfo_variance);

    transform(window, symbols, tuning, d_layout.band(), {0, 1, 2});
    observe_groups();
    normalise(tuning);
    return d_snr > 0;
}

//! Refines DC and frequency from the periods' middles, which no echo from a neighbour reaches.
//! Returns the frequency's variance.
double ofdm_acquisition::fit_preamble(const sample_span& window, ofdm_tuning& tuning) const
{
    const size_t period = d_layout.period();
    const size_t count = period - d_layout.prefix();
    const int64_t first = std::llround(tuning.start + d_layout.prefix() / 2.0);
    gr_complex means[limits::packet_rx_antennas][preamble_periods];
    gr_complex sum = 0;
    float power = std::numeric_limits<float>::min();
    for (int r = 0; r < window.antennas(); r++) {
        const auto middle = [&](size_t p) { return window.at(r, first + p * period); };
        for (size_t p = 0; p < preamble_periods; p++)
            means[r][p] = mean(middle(p), count);
        const auto covariance = [&](size_t a, size_t b) {
            return (inner(middle(a), middle(b), count) / static_cast<float>(count) -
                    means[r][a] * std::conj(means[r][b])) *
                   tuning.gain[r] * tuning.gain[r];
        };
        const auto variance = [&](size_t p) {
            return (energy(middle(p), count) / count - std::norm(means[r][p])) *
                   tuning.gain[r] * tuning.gain[r];
        };
        for (size_t p = 0; p + fine_lag < preamble_periods; p++) {
            sum += covariance(p + fine_lag, p) * (period_signs[p] * period_signs[p + fine_lag]);
            power += (variance(p) + variance(p + fine_lag)) / 2;
        }
    }
    const double lag = fine_lag * period;
    tuning.cfo_cycles += cycles_of(sum * turn(-tuning.cfo_cycles * lag)) / lag;

    // Each mean is DC plus the preamble's own, which turns and changes sign in a known way.
    gr_complex pattern[preamble_periods];
    for (size_t p = 0; p < preamble_periods; p++)
        pattern[p] = period_signs[p] * turn(tuning.cfo_cycles * period * p);
    const gr_complex overlap = mean(pattern, preamble_periods);
    for (int r = 0; r < window.antennas(); r++) {
        const gr_complex along =
            inner(means[r], pattern, preamble_periods) / static_cast<float>(preamble_periods);
        tuning.dc[r] =
            (mean(means[r], preamble_periods) - along * overlap) / (1 - std::norm(overlap));
    }

    return angle_variance(std::abs(sum) / power,
                          (preamble_periods - fine_lag) * count * d_rx_antennas) /
               (lag * lag) +
           clock_bias * clock_bias;
}

//! The same from the first periods of the lead-in against the last of the preamble, each added
//! up first, so that the product of noise and noise stays small.
double ofdm_acquisition::fit_lead_in(const sample_span& window, ofdm_tuning& tuning,
                                     double cfo_variance)
{
    const size_t period = d_layout.period();
    const size_t count = period - d_layout.prefix();
    const size_t lag_periods = lead_in_signs.size() + preamble_periods - folded_periods;
    const int64_t first = std::llround(tuning.start + d_layout.prefix() / 2.0) -
                          d_layout.lead_in_samples(newest_frame_version);
    gr_complex sum = 0;
    float power = std::numeric_limits<float>::min();
    for (int r = 0; r < window.antennas(); r++) {
        for (const size_t from : {size_t{0}, lag_periods}) {
            const gr_complex* periods[folded_periods];
            gr_complex factors[folded_periods];
            for (size_t n = 0; n < folded_periods; n++) {
                const size_t p = from + n;
                periods[n] = window.at(r, first + p * period);
                factors[n] =
                    (from ? period_signs[p - lead_in_signs.size()] : lead_in_signs[p]) *
                    tuning.gain[r] * turn(-tuning.cfo_cycles * period * p);
            }
            gr_complex* folded = &d_folded[from ? count : 0];
            filter_and_sum(periods, folded_periods, factors, 1, count, folded);
            const gr_complex dc = mean(folded, count);
            std::for_each_n(folded, count, [=](gr_complex& x) { x -= dc; });
        }
        sum += inner(&d_folded[count], d_folded.data(), count);
        power += energy(d_folded.data(), 2 * count) / 2;
    }
    const double lag = lag_periods * period;
    const double variance =
        angle_variance(std::abs(sum) / power, count * d_rx_antennas) / (lag * lag) +
        clock_bias * clock_bias;
    // The two share samples, so they are not averaged. Without a lead-in, this one is the
    // worse.
    if (!(variance < cfo_variance))
        return cfo_variance;
    tuning.cfo_cycles += cycles_of(sum) / lag;
    return variance;
}

void ofdm_acquisition::transform(const sample_span& window, symbol_transform& symbols,
                                 const ofdm_tuning& tuning, size_t count,
                                 std::initializer_list<size_t> members)
{
    for (const size_t member : members)
        for (size_t row = 0; row < d_rows; row += d_rx_antennas)
            symbols.transform(window, tuning,
                              row / d_rx_antennas * ofdm_layout::group_symbols + member, count,
                              &d_carriers[member][row * count]);
}

void ofdm_acquisition::correlate(size_t member, size_t count)
{
    const gr_complex* first = d_carriers[0].data();
    const gr_complex* later = d_carriers[member].data();
    d_power = (energy(first, d_rows * count) + energy(later, d_rows * count)) / 2;
    std::fill_n(d_products.begin(), count, 0);
    for (size_t row = 0; row < d_rows; row++, first += count, later += count)
        add_conjugate_products(later, first, count, d_products.data());
}

// A chirp that is off in frequency looks like one that is off in time. The two chirps err in
// opposite ways, so only at the right offset do they show the same channel.
bool ofdm_acquisition::find_carrier_offset(ofdm_tuning& tuning, float detection_margin)
{
    const int size = d_layout.fft_size();
    const int step = size / d_layout.period();
    const int most =
        static_cast<int>(std::max(widest_cfo_carriers, widest_cfo * size)) / step * step;
    correlate(1, size);
    float best = 0;
    int offset = 0;
    for (int shift = -most; shift <= most; shift += step) {
        const int first = size / 2 - d_layout.band() / 2 + shift;
        const int skipped = std::max(0, -first);
        const gr_complex match =
            inner(&d_products[first + skipped], &d_falling_over_rising[skipped],
                  std::min<int>(d_layout.band(), size - first) - skipped);
        if (std::norm(match) > best) {
            best = std::norm(match);
            offset = shift;
        }
    }
    tuning.cfo_cycles += 1.0 * offset / size;
    const double noise = d_power * d_power / (d_rows * size);
    d_is_doubtful = !(best > noise_margin * noise);
    return !d_is_doubtful ||
           (detection_margin > sure_detection && best > sure_noise_margin * noise);
}

// The rising chirps differ by the noise alone. Each direction gets half the weight, so that
// what a clock offset does to them cancels.
void ofdm_acquisition::observe_groups()
{
    const size_t band = d_layout.band();
    const gr_complex* chirp = d_layout.chirp().data();
    std::fill(d_noise.begin(), d_noise.end(), 0);
    for (size_t row = 0; row < d_rows; row++) {
        gr_complex* first = &d_carriers[0][row * band];
        gr_complex* falling = &d_carriers[1][row * band];
        const gr_complex* last = &d_carriers[2][row * band];
        gr_complex* observed = &d_observed[row * band];
        blend(first, 1, last, -1, band, observed);
        d_noise[row % d_rx_antennas] +=
            energy(observed, band) / (2 * band * d_layout.training_groups());
        blend(first, 0.25, last, 0.25, band, first);
        multiply_conjugate(first, chirp, band, first);
        multiply(falling, chirp, band, falling);
        blend(first, 1, falling, 0.5, band, observed);
    }
}

//! Returns how much later the frame should be taken to start.
double ofdm_acquisition::find_echoes()
{
    const size_t band = d_layout.band();
    const size_t size = d_layout.fft_size();
    std::fill(d_delay_power.begin(), d_delay_power.end(), 0);
    for (size_t row = 0; row < d_rows; row++) {
        volk_32fc_32f_multiply_32fc(d_inverse.get_inbuf(), &d_observed[row * band],
                                    d_taper.data(), band);
        d_inverse.execute();
        for (size_t delay = 0; delay < size; delay++)
            d_delay_power[delay] += std::norm(d_inverse.get_outbuf()[delay]);
    }
    const float noise = std::accumulate(d_noise.begin(), d_noise.end(), 0.0f) / group_weight *
                        d_layout.training_groups() * band * mean_square_taper;
    const float peak = *std::max_element(d_delay_power.begin(), d_delay_power.end());
    const float threshold =
        std::clamp(noise * (1 + echo_deviations / std::sqrt(static_cast<float>(d_rows))),
                   peak * least_echo_share, peak / 2);
    std::replace_if(
        d_delay_power.begin(), d_delay_power.end(), [=](float p) { return p < threshold; }, 0);

    const double middle = best_window(d_delay_power, d_layout.prefix());
    d_delay_spread = 0;
    for (size_t delay = 0; delay < size; delay++)
        if (d_delay_power[delay] > 0)
            d_delay_spread =
                std::max(d_delay_spread, std::abs(std::remainder(delay - middle, size)));
    return middle;
}

// How phase and delay move between the rising chirps, weighed against what is known. Only equal
// chirps will do: each carrier of a chirp comes at its own time within the symbol.
void ofdm_acquisition::fit_drift(ofdm_tuning& tuning, double cfo_variance)
{
    const size_t band = d_layout.band();
    const double size = d_layout.fft_size();
    const double samples = d_layout.symbol_samples();
    constexpr size_t lag = 2;
    correlate(lag, band);
    const phase_ramp ramp(d_products.data(), band);
    tuning.delay.rate_variance = std::pow(clock_deviation * samples, 2);
    tuning.phase.rate_variance = cfo_variance * samples * samples;
    if (ramp.strength == 0)
        return;

    const auto weigh = [](drift_tracker& drift, double measured, double variance) {
        const double trust = drift.rate_variance / (drift.rate_variance + variance);
        drift.rate_variance *= 1 - trust;
        return trust * measured;
    };
    const double variance =
        angle_variance(ramp.strength / d_power, d_rows * band) / (lag * lag);
    tuning.delay.rate = weigh(tuning.delay, -ramp.slope_cycles / lag * size,
                              variance * ramp.strength / ramp.second_moment * size * size);
    // The rate picks the samples that the header is read from, so no input may make it wild.
    const double fastest = 10 * clock_deviation * samples;
    tuning.delay.rate = std::clamp(tuning.delay.rate, -fastest, fastest);
    tuning.cfo_cycles +=
        weigh(tuning.phase, ramp.cycles / lag + tuning.delay.rate / size * ramp.centroid,
              variance) /
        samples;
}

void ofdm_acquisition::normalise(ofdm_tuning& tuning)
{
    const size_t band = d_layout.band();
    d_snr = 0;
    for (size_t r = 0; r < d_rx_antennas; r++) {
        float signal = 0;
        for (size_t row = r; row < d_rows; row += d_rx_antennas)
            signal +=
                energy(&d_observed[row * band], band) / (band * d_layout.training_groups());
        const float noise = std::max(d_noise[r], least_noise_share * signal);
        const float to_unit_noise = std::isnormal(noise) ? 1 / std::sqrt(noise) : 0;
        tuning.gain[r] *= to_unit_noise;
        for (size_t row = r; row < d_rows; row += d_rx_antennas)
            scale(&d_observed[row * band], to_unit_noise, band, &d_observed[row * band]);
        d_snr = std::max<double>(d_snr, signal * to_unit_noise * to_unit_noise);
    }
}

} // namespace gr::ostbc
