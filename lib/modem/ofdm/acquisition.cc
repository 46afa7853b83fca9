// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/acquisition.h"

#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <numeric>

namespace gr::ostbc {
namespace {

constexpr double clock_deviation = 60e-6;
constexpr float least_noise_share = 1e-5f;
// Two thirds of the preamble: the lag that measures frequency best.
constexpr size_t fine_lag = 6;
// The frequency search covers this much of the sample rate, and at least this many carriers.
constexpr double widest_cfo = 0.025;
constexpr double widest_cfo_carriers = 4;

//! The variance, in cycles squared, of the angle of a sum of \p count products.
double angle_variance(double coherence, double count)
{
    const double squared = std::clamp(coherence * coherence, 1e-6, 1 - 1e-6);
    return (1 - squared) / (2 * count * squared) / (4 * pi * pi);
}

} // namespace

ofdm_acquisition::ofdm_acquisition(const ofdm_layout& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas),
      d_rows(layout.training_groups() * rx_antennas), d_inverse(layout.fft_size()),
      d_products(layout.fft_size()), d_looks(d_rows * layout.band()), d_noise(rx_antennas),
      d_delay_power(layout.fft_size())
{
    for (auto& carriers : d_carriers)
        carriers.resize(d_rows * layout.fft_size());
    for (size_t k = 0; k < layout.band(); k++) {
        d_taper.push_back(std::pow(std::sin(pi * (k + 0.5) / layout.band()), 2));
        d_chirp_squared.push_back(layout.chirp()[k] * layout.chirp()[k]);
    }
    std::fill_n(d_inverse.get_inbuf(), layout.fft_size(), 0);
}

bool ofdm_acquisition::run(const sample_window& window,
                           const preamble_detector::detection& found, ofdm_front_end& front_end,
                           ofdm_tuning& tuning)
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
        tuning.gain[r] =
            std::isnormal(power)
                ? 1 / std::sqrt(std::max(power - std::norm(tuning.dc[r]), power * 1e-5f))
                : 0;
    }
    fit_preamble(window, tuning);
    transform(window, front_end, tuning, d_layout.fft_size(), {0, 1});
    if (!find_carrier_offset(tuning))
        return false;

    transform(window, front_end, tuning, d_layout.band(), {0, 1, 2});
    take_looks();
    tuning.start += find_echoes();
    const double cfo_variance = fit_preamble(window, tuning);
    transform(window, front_end, tuning, d_layout.band(), {0, 2});
    fit_drift(tuning, cfo_variance);

    transform(window, front_end, tuning, d_layout.band(), {0, 1, 2});
    take_looks();
    normalise(tuning);
    return d_snr > 0;
}

//! Refines DC and frequency from the periods' middles, which no echo from a neighbour reaches.
//! Returns the frequency's variance.
double ofdm_acquisition::fit_preamble(const sample_window& window, ofdm_tuning& tuning) const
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
        for (size_t p = 0; p + fine_lag < preamble_periods; p++) {
            sum += covariance(p + fine_lag, p) * (period_signs[p] * period_signs[p + fine_lag]);
            power += (covariance(p, p) + covariance(p + fine_lag, p + fine_lag)).real() / 2;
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

    // A clock offset also turns the sum, if the channel favours one side of the band.
    const double clock_bias = 0.1 * clock_deviation;
    return angle_variance(std::abs(sum) / power,
                          (preamble_periods - fine_lag) * count * d_rx_antennas) /
               (lag * lag) +
           clock_bias * clock_bias;
}

void ofdm_acquisition::transform(const sample_window& window, ofdm_front_end& front_end,
                                 const ofdm_tuning& tuning, size_t count,
                                 std::initializer_list<size_t> members)
{
    for (const size_t member : members)
        for (size_t row = 0; row < d_rows; row += d_rx_antennas)
            front_end.transform(window, tuning,
                                row / d_rx_antennas * ofdm_layout::group_symbols + member,
                                count, &d_carriers[member][row * count]);
}

void ofdm_acquisition::correlate(size_t member, size_t count)
{
    const gr_complex* first = d_carriers[0].data();
    const gr_complex* later = d_carriers[member].data();
    d_power = (energy(first, d_rows * count) + energy(later, d_rows * count)) / 2;
    std::fill_n(d_products.begin(), count, 0);
    for (size_t row = 0; row < d_rows; row++, first += count, later += count)
        for (size_t k = 0; k < count; k++)
            d_products[k] += later[k] * std::conj(first[k]);
}

// A chirp that is off in frequency looks like one that is off in time. The two chirps err in
// opposite ways, so only at the right offset do they show the same channel.
bool ofdm_acquisition::find_carrier_offset(ofdm_tuning& tuning)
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
        gr_complex match;
        volk_32fc_x2_dot_prod_32fc(&match, &d_products[first + skipped],
                                   &d_chirp_squared[skipped],
                                   std::min<int>(d_layout.band(), size - first) - skipped);
        if (std::norm(match) > best) {
            best = std::norm(match);
            offset = shift;
        }
    }
    tuning.cfo_cycles += 1.0 * offset / size;
    constexpr double noise_margin = 12;
    return best > noise_margin * d_power * d_power / (d_rows * size);
}

// The rising chirps differ by the noise alone. Each direction gets half the weight, so that
// what a clock offset does to them cancels.
void ofdm_acquisition::take_looks()
{
    const size_t band = d_layout.band();
    const gr_complex* chirp = d_layout.chirp().data();
    std::fill(d_noise.begin(), d_noise.end(), 0);
    for (size_t row = 0; row < d_rows; row++) {
        gr_complex* first = &d_carriers[0][row * band];
        gr_complex* falling = &d_carriers[1][row * band];
        const gr_complex* last = &d_carriers[2][row * band];
        gr_complex* look = &d_looks[row * band];
        blend(first, 1, last, -1, band, look);
        d_noise[row % d_rx_antennas] +=
            energy(look, band) / (2 * band * d_layout.training_groups());
        blend(first, 0.25, last, 0.25, band, first);
        volk_32fc_x2_multiply_conjugate_32fc(first, first, chirp, band);
        volk_32fc_x2_multiply_32fc(falling, falling, chirp, band);
        blend(first, 1, falling, 0.5, band, look);
    }
}

//! Returns how much later the frame should be taken to start.
double ofdm_acquisition::find_echoes()
{
    const size_t band = d_layout.band();
    const size_t size = d_layout.fft_size();
    std::fill(d_delay_power.begin(), d_delay_power.end(), 0);
    for (size_t row = 0; row < d_rows; row++) {
        volk_32fc_32f_multiply_32fc(d_inverse.get_inbuf(), &d_looks[row * band], d_taper.data(),
                                    band);
        d_inverse.execute();
        for (size_t delay = 0; delay < size; delay++)
            d_delay_power[delay] += std::norm(d_inverse.get_outbuf()[delay]);
    }
    // The taper's square averages 3/8, and its sidelobes are 31 dB down.
    const float noise = std::accumulate(d_noise.begin(), d_noise.end(), 0.0f) / look_weight *
                        d_layout.training_groups() * band * 3 / 8;
    const float peak = *std::max_element(d_delay_power.begin(), d_delay_power.end());
    const float threshold = std::clamp(noise * (1 + 4 / std::sqrt(static_cast<float>(d_rows))),
                                       peak / 1000, peak / 2);
    std::replace_if(
        d_delay_power.begin(), d_delay_power.end(), [=](float p) { return p < threshold; }, 0);

    const double middle = best_window(d_delay_power, d_layout.prefix());
    d_echo_reach = 0;
    for (size_t delay = 0; delay < size; delay++)
        if (d_delay_power[delay] > 0)
            d_echo_reach =
                std::max(d_echo_reach, std::abs(std::remainder(delay - middle, size)));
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
                              variance * ramp.strength / ramp.leverage * size * size);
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
            signal += energy(&d_looks[row * band], band) / (band * d_layout.training_groups());
        const float noise = std::max(d_noise[r], least_noise_share * signal);
        const float to_unit_noise = std::isnormal(noise) ? 1 / std::sqrt(noise) : 0;
        tuning.gain[r] *= to_unit_noise;
        for (size_t row = r; row < d_rows; row += d_rx_antennas)
            volk_32fc_s32fc_multiply_32fc(&d_looks[row * band], &d_looks[row * band],
                                          to_unit_noise, band);
        d_snr = std::max<double>(d_snr, signal * to_unit_noise * to_unit_noise);
    }
}

} // namespace gr::ostbc
