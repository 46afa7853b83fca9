// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/carrier_canceller.h"

#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// The amplitude is a mean over so many blocks on either side. The notch is then a thousandth of
// the band, and takes that much of the signal with it.
constexpr size_t half_window = 16;
// Noise passes so many times its mean with probability e^-8.
constexpr float noise_margin = 8;
// Each lag leaves an error that a lag this many times as long still measures without ambiguity.
constexpr size_t lag_growth = 3;

} // namespace

void carrier_canceller::mix_down(const sample_span& samples, sample_range range, double cycles)
{
    d_carrier.resize(range.size());
    rotate(nullptr, range.size(), 0, cycles, d_carrier.data());
    d_blocks = range.size() / d_block;
    d_amplitudes.resize(samples.antennas() * d_blocks);
    for (size_t n = 0; n < d_amplitudes.size(); n++) {
        const size_t first = n % d_blocks * d_block;
        d_amplitudes[n] =
            inner(samples.at(n / d_blocks, range.first + first), &d_carrier[first], d_block) /
            static_cast<float>(d_block);
    }
}

double carrier_canceller::frequency_error(int antennas) const
{
    double error = 0;
    for (size_t lag = 1; lag < std::min(d_blocks * 3 / 4, 2 * half_window); lag *= lag_growth) {
        gr_complex sum = 0;
        for (int r = 0; r < antennas; r++)
            sum += inner(&d_amplitudes[r * d_blocks + lag], &d_amplitudes[r * d_blocks],
                         d_blocks - lag);
        error += cycles_of(sum * turn(-error * lag)) / lag;
    }
    return std::isfinite(error) ? error / d_block : 0;
}

void carrier_canceller::smooth(int antennas)
{
    d_smoothed.resize(d_amplitudes.size());
    for (int r = 0; r < antennas; r++)
        for (size_t n = 0; n < d_blocks; n++) {
            const size_t first = n - std::min(n, half_window);
            d_smoothed[r * d_blocks + n] =
                mean(&d_amplitudes[r * d_blocks + first],
                     std::min(n + half_window + 1, d_blocks) - first);
        }
}

bool carrier_canceller::cancel(sample_copy& samples, sample_range range, double cycles,
                               bool is_exact, findings& found)
{
    mix_down(samples, range, cycles);
    if (!is_exact) {
        cycles += frequency_error(samples.antennas());
        mix_down(samples, range, cycles);
    }
    smooth(samples.antennas());
    const size_t count = d_smoothed.size();
    const float power = energy(d_smoothed.data(), count) / count;
    blend(d_amplitudes.data(), 1, d_smoothed.data(), -1, count, d_amplitudes.data());
    const float scatter = energy(d_amplitudes.data(), count) / count;
    if (!(power > noise_margin * scatter / std::min(d_blocks, 2 * half_window)))
        return false;

    for (int r = 0; r < samples.antennas(); r++) {
        gr_complex* x = samples.at(r, range.first);
        for (size_t first = 0; first < range.size(); first += d_block) {
            const gr_complex amplitude =
                d_smoothed[r * d_blocks + std::min(first / d_block, d_blocks - 1)];
            const size_t end = std::min(first + d_block, range.size());
            for (size_t n = first; n < end; n++)
                x[n] -= amplitude * d_carrier[n];
        }
    }
    found.note({interferer::kind::carrier, power, cycles});
    return true;
}

} // namespace gr::ostbc
