// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sc/peak_canceller.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <gnuradio/filter/firdes.h>
#include <volk/volk.h>

#include <cmath>
#include <numeric>

// Distances and frequencies are in samples at two per symbol.
namespace gr::ostbc {
namespace {

struct round_settings {
    double step;      //!< how often the excess that lies in the band is taken away
    float radius;     //!< of the clipping, over the ceiling
    double clearance; //!< from the filter's cutoff to the band's edge
};

// A numerical search gave these, for the lowest peaks with 46 dB less power outside the band
// than in it. The first round meets the most excess, so it must neither overshoot nor leak. The
// last meets little, and can use the whole band.
constexpr std::array<round_settings, 3> rounds = {
    {{1.5, 1.05, 0.056}, {2.05, 1, 0.046}, {2.75, 1.02, 0.024}}};
constexpr size_t filter_reach = 8;
constexpr double filter_beta = 2.3;
// Gives the least error on the spectrum of the default pulse.
constexpr double midpoint_beta = 3.6;
constexpr size_t round_reach = round_up(filter_reach + midpoint_reach, 2);

// Images are 58 dB down, for a roll-off of up to 0.75.
constexpr size_t resampler_slots = 7;
constexpr size_t resampler_length = 2 * resampler_slots + 1;
constexpr double resampler_beta = 5.5;

//! An ideal low-pass at time \p t, under a Kaiser window. firdes has no fractional delays.
float low_pass(double t, double cutoff, double half_width, double beta)
{
    if (std::abs(t) >= half_width)
        return 0;
    const double window =
        std::cyl_bessel_i(0, beta * std::sqrt(1 - std::pow(t / half_width, 2))) /
        std::cyl_bessel_i(0, beta);
    return static_cast<float>(window *
                              (t == 0 ? 2 * cutoff : std::sin(2 * pi * cutoff * t) / (pi * t)));
}

// What the cut-off pulse leaks lies outside the band, so clipping does not shrink it as it does
// the signal. A longer pulse makes up for that; the tails fall with roll-off times distance.
std::vector<float> long_pulse(double rolloff, size_t plain_reach)
{
    const auto reach = std::max(plain_reach, static_cast<size_t>(std::lround(3.5 / rolloff)));
    auto taps = filter::firdes::root_raised_cosine(1, 2, 1, rolloff, 4 * reach + 1);
    const double power = std::inner_product(taps.begin(), taps.end(), taps.begin(), 0.0);
    for (float& tap : taps)
        tap *= std::sqrt(2 / power);
    return taps;
}

void make_room(volk::vector<gr_complex>& buffer, size_t size)
{
    buffer.resize(std::max(buffer.size(), size));
}

} // namespace

peak_canceller::peak_canceller(size_t sps, double rolloff, size_t pulse_reach)
    : d_sps(sps), d_plain_reach(pulse_reach), d_shaper(long_pulse(rolloff, pulse_reach), 2),
      d_phases(sps)
{
    for (size_t k = 0; k < d_midpoint.size(); k++)
        d_midpoint[k] = low_pass(k + 0.5, 0.5, d_midpoint.size(), midpoint_beta);
    for (const round_settings& round : rounds) {
        const double cutoff = (1 + rolloff) / 4 - round.clearance;
        // Halved, since the excess is that of two points for each sample.
        const auto gain = static_cast<float>(round.step / 2);
        auto& taps = d_filters.emplace_back();
        for (size_t k = 0; k <= 2 * filter_reach; k++)
            taps.push_back(
                gain * low_pass(1.0 * k - filter_reach, cutoff, filter_reach + 1, filter_beta));
    }
    for (size_t phase = 0; sps != 2 && phase < sps; phase++)
        for (const int odd : {0, 1})
            for (size_t k = 0; k < resampler_length; k++)
                d_resampler.push_back(
                    low_pass(2.0 * k + odd - 2.0 * resampler_slots - 2.0 * phase / sps, 0.5,
                             2 * resampler_slots, resampler_beta));
}

size_t peak_canceller::spare_slots() const
{
    return rounds.size() * round_reach / 2 + (d_sps == 2 ? 0 : resampler_slots);
}

void peak_canceller::cancel(const gr_complex* slots, size_t count, float ceiling)
{
    d_count = count;
    size_t size = 2 * (count + 2 * spare_slots());
    for (auto* buffer : {&d_samples, &d_excess, &d_scratch})
        make_room(*buffer, size);
    gr_complex* samples = d_samples.data();
    d_shaper.shape(slots, size / 2, 1, samples);
    if (std::isinf(ceiling))
        return;

    // Each round is right for fewer samples than the one before.
    for (size_t round = 0; round < rounds.size(); round++) {
        const auto& taps = d_filters[round];
        samples += round_reach;
        size -= 2 * round_reach;
        excess_with_midpoints(samples - filter_reach, size + 2 * filter_reach,
                              ceiling * rounds[round].radius, d_midpoint, d_scratch.data(),
                              d_excess.data());
        filter_real(d_excess.data(), taps.data(), taps.size(), size, d_scratch.data());
        auto* parts = reinterpret_cast<float*>(samples);
        volk_32f_x2_subtract_32f(parts, parts, reinterpret_cast<float*>(d_scratch.data()),
                                 2 * size);
    }
}

const gr_complex* peak_canceller::at_sample_rate()
{
    if (d_sps == 2)
        return at_half_symbols();
    const gr_complex* samples = at_half_symbols() - 2 * resampler_slots;
    for (size_t n = 0; n < d_count + 2 * resampler_slots; n++) {
        d_excess[n] = samples[2 * n];
        d_scratch[n] = samples[2 * n + 1];
    }
    const gr_complex* halves[] = {d_excess.data(), d_scratch.data()};
    for (size_t phase = 0; phase < d_sps; phase++) {
        make_room(d_phases[phase], d_count);
        filter_real_and_sum(halves, 2, &d_resampler[phase * 2 * resampler_length],
                            resampler_length, d_count, d_phases[phase].data());
    }
    make_room(d_resampled, d_count * d_sps);
    interleave(reading(d_phases).get(), d_sps, d_count, d_resampled.data());
    return d_resampled.data();
}

float peak_canceller::peak_power()
{
    const auto [near, next, far] = d_midpoint;
    const float taps[] = {far, next, near, near, next, far};
    const size_t count = 2 * d_count - std::size(taps);
    filter_real(at_half_symbols(), taps, std::size(taps), count, d_scratch.data());
    return std::max(largest_power(at_half_symbols(), 2 * d_count),
                    largest_power(d_scratch.data(), count));
}

} // namespace gr::ostbc
