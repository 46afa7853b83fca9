// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/random_signal.h"

#include "channel/delay_line.h"

#include <gnuradio/filter/firdes.h>

#include <algorithm>
#include <array>

namespace gr::ostbc {
namespace {

constexpr size_t pulse_symbols = 2 * interpolator_reach;

//! Laid out like interpolator_taps().
const float* root_raised_cosine_taps(double fraction)
{
    static constexpr size_t phases = 1024;
    static const std::vector<float> table = [] {
        const std::vector<float> pulse = gr::filter::firdes::root_raised_cosine(
            phases, phases, 1, 0.35, pulse_symbols * phases + 1);
        std::vector<float> by_phase;
        for (size_t phase = 0; phase <= phases; phase++)
            for (size_t k = 1; k <= pulse_symbols; k++)
                by_phase.push_back(pulse[k * phases - phase]);
        return by_phase;
    }();
    return &table[pulse_symbols * std::lround(fraction * phases)];
}

// Not VOLK's: in version 2.5 its unaligned AVX2 variant crashes on taps that are not aligned.
gr_complex dot(const std::vector<gr_complex>& x, const float* taps)
{
    // Separate sums, so that no addition waits for the one before.
    std::array<gr_complex, 4> sums{};
    size_t n = 0;
    for (; n + sums.size() <= x.size(); n += sums.size())
        for (size_t k = 0; k < sums.size(); k++)
            sums[k] += x[n + k] * taps[n + k];
    for (; n < x.size(); n++)
        sums[0] += x[n] * taps[n];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

} // namespace

random_signal::random_signal(kind which, double symbol_rate, double frequency,
                             const random_source& random)
    : d_kind(which), d_symbol_rate(symbol_rate), d_carrier(frequency), d_random(random),
      d_symbols(pulse_symbols)
{
    const float* taps = pulse(d_fraction);
    float energy = 0;
    for (size_t k = 0; k < pulse_symbols; k++) {
        energy += taps[k] * taps[k];
        take_symbol();
    }
    d_scale = 1 / std::sqrt(energy);
}

const float* random_signal::pulse(double fraction) const
{
    return d_kind == kind::noise ? interpolator_taps(fraction)
                                 : root_raised_cosine_taps(fraction);
}

void random_signal::take_symbol()
{
    std::copy(d_symbols.begin() + 1, d_symbols.end(), d_symbols.begin());
    d_symbols.back() = d_kind == kind::noise ? d_random.complex_normal()
                                             : gr_complex(phasor((d_random() % 4 + 0.5) / 4));
}

gr_complex random_signal::operator()()
{
    const gr_complex value = dot(d_symbols, pulse(d_fraction)) * d_scale * d_carrier();
    d_fraction += d_symbol_rate;
    if (d_fraction >= 1) {
        d_fraction -= 1;
        take_symbol();
    }
    return value;
}

decimated_noise::decimated_noise(double bandwidth, double frequency,
                                 const random_source& random)
    : d_signal(random_signal::kind::noise, bandwidth / oversampling, frequency / oversampling,
               random)
{
    // By Kaiser's formula, 80 dB needs beta 7.9, and 101 taps for a transition of 0.2 / 4.
    // firdes takes fewer taps than that formula, so it is asked for a narrower transition.
    d_taps = gr::filter::firdes::low_pass(1, oversampling, 0.5, 0.14,
                                          gr::fft::window::WIN_KAISER, 7.9);
    d_history.resize(d_taps.size());
    std::generate(d_history.begin(), d_history.end(), std::ref(d_signal));
}

gr_complex decimated_noise::operator()()
{
    const auto fresh =
        std::copy(d_history.begin() + oversampling, d_history.end(), d_history.begin());
    std::generate(fresh, d_history.end(), std::ref(d_signal));
    return dot(d_history, d_taps.data());
}

} // namespace gr::ostbc
