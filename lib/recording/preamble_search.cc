// SPDX-License-Identifier: GPL-3.0-or-later
#include "recording/preamble_search.h"

#include "support/require.h"

#include <gnuradio/math.h>

#include <volk/volk.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::ostbc::recording {
namespace {

using antenna_list = std::vector<const gr_complex*>;

// From docs/frame.md. Version 2 sends more periods before these, with signs that do not match.
constexpr std::array<float, 9> period_signs = {1, 1, 1, 1, -1, 1, 1, -1, 1};
constexpr size_t preamble_periods = period_signs.size();
constexpr size_t pairs = preamble_periods - 1;
constexpr size_t blocks_per_period = 4;
// With two samples a hertz, a match sums pairs * period / 2 independent products. In noise, its
// squared coherence times that count passes 20 once in e^20, which is 500 million, trials.
constexpr double noise_margin = 20;
// At the lowest SNR that decodes, one pair's correlation scatters by a third of the mean. Other
// signals, and a preamble at a wrong period, leave some pairs at zero or below.
constexpr double weakest_pair = 0.2;
// Periods that are this close, as a share, belong to one peak.
constexpr double peak_width = 0.05;
// The period is measured between repeats this far apart. Its error falls with their distance,
// and with the root of their number, 9 - distance: 6 is the best.
constexpr size_t measuring_distance = 6;

gr_complex correlation(const antenna_list& antennas, size_t first, size_t lag, size_t count)
{
    gr_complex sum = 0;
    for (const gr_complex* x : antennas) {
        gr_complex part;
        volk_32fc_x2_conjugate_dot_prod_32fc(&part, x + first + lag, x + first, count);
        sum += part;
    }
    return sum;
}

//! Element n is the energy of the first n samples.
std::vector<double> running_energy(const antenna_list& antennas, size_t samples)
{
    std::vector<double> energy(samples + 1);
    for (size_t n = 0; n < samples; n++) {
        energy[n + 1] = energy[n];
        for (const gr_complex* x : antennas)
            energy[n + 1] += std::norm(x[n]);
    }
    return energy;
}

//! Whether each pair of periods, from \p first_pair on, has its share of \p sum.
bool is_whole(const gr_complex* first_pair, gr_complex sum)
{
    for (size_t pair = 0; pair < pairs; pair++) {
        const float sign = period_signs[pair] * period_signs[pair + 1];
        if (std::real(sign * first_pair[pair * blocks_per_period] / sum) * pairs < weakest_pair)
            return false;
    }
    return true;
}

preamble_match best_match(const antenna_list& antennas, const std::vector<double>& energy,
                          size_t period)
{
    const size_t samples = energy.size() - 1;
    const auto start_of = [&](size_t block) { return block * period / blocks_per_period; };
    std::vector<gr_complex> sums((samples - period) * blocks_per_period / period);
    for (size_t b = 0; b < sums.size(); b++)
        sums[b] = correlation(antennas, start_of(b), period, start_of(b + 1) - start_of(b));
    // From here on, each element covers the whole period that begins with its block.
    for (size_t b = 0; b + blocks_per_period <= sums.size(); b++)
        for (size_t later = 1; later < blocks_per_period; later++)
            sums[b] += sums[b + later];

    preamble_match best;
    double to_beat = noise_margin / (pairs * period / 2.0);
    for (size_t b = 0; b + pairs * blocks_per_period <= sums.size(); b++) {
        gr_complex sum = 0;
        for (size_t pair = 0; pair < pairs; pair++)
            sum += period_signs[pair] * period_signs[pair + 1] *
                   sums[b + pair * blocks_per_period];
        const size_t start = start_of(b);
        const double perfect = (energy[start + preamble_periods * period] - energy[start]) *
                               pairs / preamble_periods;
        const double power = std::norm(std::complex<double>(sum));
        if (perfect > 0 && power > to_beat * perfect * perfect && is_whole(&sums[b], sum)) {
            to_beat = power / (perfect * perfect);
            best = {start, static_cast<double>(period), std::sqrt(to_beat)};
        }
    }
    return best;
}

//! The lag near \p guess at which periods that are \p distance apart agree best.
double peak_lag(const antenna_list& antennas, size_t samples, const preamble_match& match,
                size_t distance, double guess)
{
    // The correlation is band-limited, so a windowed sinc gives it between whole lags.
    constexpr long half_width = 12;
    constexpr long steps_per_sample = 200;
    const long centre = std::lround(guess);
    const auto period = static_cast<size_t>(std::lround(match.period));
    std::vector<gr_complex> at_lag(2 * half_width + 1);
    for (size_t n = 0; n < at_lag.size(); n++) {
        const size_t lag = centre - half_width + n;
        for (size_t p = 0; p + distance < preamble_periods; p++) {
            const size_t first = match.start + p * period;
            const size_t count = std::min(period, samples - std::min(samples, first + lag));
            if (count > 0)
                at_lag[n] += period_signs[p] * period_signs[p + distance] *
                             correlation(antennas, first, lag, count);
        }
    }
    double best_shift = 0;
    double best_power = 0;
    for (long step = -2 * steps_per_sample; step <= 2 * steps_per_sample; step++) {
        const double shift = static_cast<double>(step) / steps_per_sample;
        std::complex<double> value = 0;
        for (long n = -half_width; n <= half_width; n++) {
            const double angle = GR_M_PI * (n - shift);
            const double window = 1 + std::cos(std::min(std::abs(angle) / half_width, GR_M_PI));
            value += std::complex<double>(at_lag[n + half_width]) * window *
                     (angle == 0 ? 1 : std::sin(angle) / angle);
        }
        if (std::norm(value) > best_power) {
            best_power = std::norm(value);
            best_shift = shift;
        }
    }
    return centre + best_shift;
}

} // namespace

std::vector<preamble_match> find_preambles(const antenna_list& antennas, size_t samples,
                                           size_t shortest_period, size_t longest_period)
{
    require_range("the shortest period", static_cast<double>(shortest_period), 16, 1e6);
    const std::vector<double> energy = running_energy(antennas, samples);
    std::vector<preamble_match> all;
    for (size_t period = shortest_period;
         period <= longest_period && preamble_periods * period <= samples; period++)
        if (const auto match = best_match(antennas, energy, period); match.coherence > 0)
            all.push_back(match);
    std::sort(all.begin(), all.end(),
              [](const auto& a, const auto& b) { return a.coherence > b.coherence; });

    std::vector<preamble_match> peaks;
    for (const preamble_match& match : all)
        if (std::none_of(peaks.begin(), peaks.end(), [&](const preamble_match& peak) {
                return std::abs(match.period / peak.period - 1) < peak_width;
            }))
            peaks.push_back(match);
    for (preamble_match& peak : peaks) {
        const double rough = peak_lag(antennas, samples, peak, 1, peak.period);
        peak.period =
            peak_lag(antennas, samples, peak, measuring_distance, measuring_distance * rough) /
            measuring_distance;
    }
    return peaks;
}

} // namespace gr::ostbc::recording
