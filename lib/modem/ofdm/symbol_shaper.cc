// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/symbol_shaper.h"

#include "kernels/peaks.h"
#include "kernels/short_vectors.h"
#include "support/numbers.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// Rounds of clipping and filtering. The fourth gains 0.1 dB, and later ones half of that.
constexpr int rounds = 4;
// Only about two fifths of an excess lies on the carriers, so that part is taken this often.
constexpr float step = 2.5;
// Clipping aims a little under the ceiling, because filtering brings part of each peak back.
constexpr float aim = 0.96;

} // namespace

symbol_shaper::symbol_shaper(size_t fft_size, size_t carriers, bool skips_dc)
    : d_size(fft_size), d_carriers(carriers), d_below_dc((carriers + skips_dc) / 2),
      d_first_above(skips_dc), d_inverse(fft_size), d_values(carriers), d_scratch(carriers),
      d_samples(fft_size)
{
    std::fill_n(d_inverse.get_inbuf(), d_size, 0);
    for (size_t n = 0; n < carriers; n++) {
        const double carrier = 1.0 * n - d_below_dc + (n < d_below_dc ? 0 : d_first_above);
        d_shift.emplace_back(phasor(carrier / (4 * d_size)));
    }
}

void symbol_shaper::place(const gr_complex* values, gr_complex* bins, size_t size) const
{
    std::copy_n(values, d_below_dc, bins + size - d_below_dc);
    std::copy(values + d_below_dc, values + d_carriers, bins + d_first_above);
}

const gr_complex* symbol_shaper::transform(const gr_complex* values)
{
    place(values, d_inverse.get_inbuf(), d_size);
    d_inverse.execute();
    return d_inverse.get_outbuf();
}

//! Twice oversampled. The plain and the shifted points together are four times oversampled.
const gr_complex* symbol_shaper::oversample(bool shifted)
{
    if (shifted)
        multiply(d_values.data(), d_shift.data(), d_carriers, d_scratch.data());
    place((shifted ? d_scratch : d_values).data(), d_fine_inverse->get_inbuf(), 2 * d_size);
    d_fine_inverse->execute();
    return d_fine_inverse->get_outbuf();
}

void symbol_shaper::cancel_excess(const gr_complex* original, float energy, bool shifted)
{
    d_fine_forward->execute();
    const gr_complex* bins = d_fine_forward->get_outbuf();
    gr_complex* excess = d_scratch.data();
    std::copy_n(bins + d_first_above, d_carriers - d_below_dc,
                std::copy_n(bins + 2 * d_size - d_below_dc, d_below_dc, excess));
    if (shifted)
        multiply_conjugate(excess, d_shift.data(), d_carriers, excess);
    // The part of the excess that is a copy of the symbol would only make the symbol weaker.
    const float weight = step / (2 * d_size);
    const float copy = weight * inner_real(excess, original, d_carriers) / energy;
    gr_complex* values = d_values.data();
    for (size_t n = 0; n < d_carriers; n++)
        values[n] += copy * original[n] - weight * excess[n];
}

const gr_complex* symbol_shaper::transform(const gr_complex* values, float ceiling)
{
    const size_t fine = 2 * d_size;
    if (!d_fine_inverse) {
        std::fill_n(d_fine_inverse.emplace(fine).get_inbuf(), fine, 0);
        d_fine_forward.emplace(fine);
    }
    std::copy_n(values, d_carriers, d_values.data());
    const float energy = inner_real(values, values, d_carriers);

    // The two sets of points take turns, until both have been seen since the last change.
    int rounds_left = rounds;
    float peak = 0;
    for (int turn = 0, unchanged = 0; unchanged < 2; turn++) {
        const bool shifted = turn % 2;
        const gr_complex* points = oversample(shifted);
        const float largest =
            rounds_left ? excess_over(points, fine, aim * ceiling, d_fine_forward->get_inbuf())
                        : largest_power(points, fine);
        if (rounds_left && largest > ceiling * ceiling) {
            cancel_excess(values, energy, shifted);
            rounds_left--;
            unchanged = 0;
            peak = 0;
            continue;
        }
        unchanged++;
        peak = std::max(peak, largest);
        for (size_t n = 0; !shifted && n < d_size; n++)
            d_samples[n] = points[2 * n];
    }
    // Whatever is still too high goes by lowering the whole symbol, which spreads nothing.
    d_peak_power = std::min(peak, ceiling * ceiling);
    if (peak > d_peak_power)
        scale_and_limit(d_samples.data(), d_size, ceiling / std::sqrt(peak), INFINITY,
                        d_samples.data());
    return d_samples.data();
}

} // namespace gr::ostbc
