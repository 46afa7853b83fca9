// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/spectrum.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"
#include "support/quantile.h"

#include <numeric>

namespace gr::ostbc {
namespace {

constexpr double bins_across_band = 128;
// The signal may be off centre by 6 % of its symbol rate.
constexpr double band_margin = 1.1;
// Fading lifts few bins further over the median than this; noise adds so many times the
// median, over the number of averages, with probability under 1e-7 for a bin.
constexpr float interference_ratio = 4;
constexpr float scatter = 20;
// Once there is interference, its skirts go too, down to this.
constexpr float skirt_ratio = 2;
// A Hann window's main lobe reaches two bins.
constexpr size_t lobe_bins = 2;
constexpr float peak_ratio = 2.5f;
// With fewer bins than this it is a carrier that drifts, or is lightly modulated.
constexpr size_t carrier_bins = 8;

} // namespace

size_t spectrum::size_for(const waveform& layout)
{
    return power_of_two_from(std::lround(bins_across_band / (2 * layout.band_edge())));
}

spectrum::spectrum(const waveform& layout)
    : d_band_edge(layout.band_edge()), d_forward(size_for(layout)), d_window(size_for(layout)),
      d_power(size()), d_mask(size())
{
    for (size_t n = 0; n < size(); n++)
        d_window[n] = std::pow(std::sin(pi * n / size()), 2);
}

bool spectrum::is_in_band(size_t bin) const
{
    return std::min(bin, size() - bin) < band_margin * d_band_edge * size();
}

void spectrum::measure(const sample_span& samples, sample_range range)
{
    const size_t hop = size() / 2;
    const size_t blocks = range.size() / hop - 1;
    // A Hann window's square averages 3/8.
    const gr_complex gain = 1 / (size() * std::sqrt(3.0f / 8 * blocks * samples.antennas()));
    std::fill(d_power.begin(), d_power.end(), 0);
    gr_complex* in = d_forward.get_inbuf();
    const gr_complex* bins = d_forward.get_outbuf();
    for (int r = 0; r < samples.antennas(); r++) {
        const gr_complex* x = samples.at(r, range.first);
        const gr_complex dc = mean(x, range.size());
        for (size_t block = 0; block < blocks; block++) {
            downconvert(x + block * hop, 1, size(), dc, &gain, d_window.data(), &in);
            d_forward.execute();
            for (size_t bin = 0; bin < size(); bin++)
                d_power[bin] += std::norm(bins[bin]);
        }
    }
    d_averages = blocks;
    // The single carrier's roll-off, and the guard, would lower the median.
    const auto flat = static_cast<ptrdiff_t>(0.75 * d_band_edge * size());
    d_scratch.assign(d_power.begin(), d_power.begin() + flat);
    d_scratch.insert(d_scratch.end(), d_power.end() - flat, d_power.end());
    d_usual = quantile(d_scratch, 0.5);
}

bool spectrum::has_interference() const
{
    const float threshold = d_usual * (interference_ratio + scatter / d_averages);
    return std::any_of(d_power.begin(), d_power.end(), [=](float p) { return p > threshold; });
}

std::vector<double> spectrum::peaks(size_t most) const
{
    const auto at = [&](size_t bin) { return d_power[bin % size()]; };
    std::vector<std::pair<float, double>> all;
    for (size_t bin = size(); bin < 2 * size(); bin++) {
        const float beside =
            std::max({at(bin - lobe_bins - 1), at(bin + lobe_bins + 1), d_usual});
        if (at(bin) > at(bin - 1) && at(bin) >= at(bin + 1) &&
            at(bin) > beside * (peak_ratio + scatter / 2 / d_averages))
            all.emplace_back(at(bin), frequency(bin));
    }
    std::sort(all.rbegin(), all.rend());
    std::vector<double> strongest;
    for (size_t n = 0; n < std::min(most, all.size()); n++)
        strongest.push_back(all[n].second);
    return strongest;
}

//! Wiener's gain within the band, and nothing beyond it.
interferer spectrum::design_mask()
{
    double removed = 0;
    size_t bins = 0;
    std::complex<double> centre = 0;
    for (size_t bin = 0; bin < size(); bin++) {
        const float power =
            std::max({d_power[(bin - 1) % size()], d_power[bin], d_power[(bin + 1) % size()]});
        const float gain = power > skirt_ratio * d_usual ? d_usual / power : 1;
        d_mask[bin] = is_in_band(bin) ? gain / size() : 0;
        if (const double excess = d_power[bin] - d_usual; excess > skirt_ratio * d_usual) {
            removed += excess;
            centre += excess * phasor(frequency(bin));
            bins++;
        }
    }
    const double cycles = std::arg(centre) / (2 * pi);
    if (bins < carrier_bins)
        return {interferer::kind::carrier, removed, cycles};
    return {std::abs(cycles) < d_band_edge ? interferer::kind::narrow_band
                                           : interferer::kind::neighbour,
            removed, cycles};
}

// Hann windows that overlap by half add up to 1.
void spectrum::excise(sample_copy& samples, sample_range range, findings& found)
{
    if (!d_inverse)
        d_inverse = std::make_unique<fft::fft_complex_rev>(size());
    found.note(design_mask());
    const size_t hop = size() / 2;
    const size_t padded = round_up(range.size(), hop) + size();
    gr_complex* in = d_forward.get_inbuf();
    for (int r = 0; r < samples.antennas(); r++) {
        d_filtered.assign(2 * padded, 0);
        gr_complex* source = d_filtered.data();
        gr_complex* sum = source + padded;
        std::copy_n(samples.at(r, range.first), range.size(), source + hop);
        for (size_t at = 0; at + size() <= padded; at += hop) {
            multiply(source + at, d_window.data(), size(), in);
            d_forward.execute();
            volk_32fc_32f_multiply_32fc(d_inverse->get_inbuf(), d_forward.get_outbuf(),
                                        d_mask.data(), size());
            d_inverse->execute();
            blend(sum + at, 1, d_inverse->get_outbuf(), 1, size(), sum + at);
        }
        std::copy_n(sum + hop, range.size(), samples.at(r, range.first));
    }
}

} // namespace gr::ostbc
