// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/symbol_transform.h"

#include "kernels/filter.h"
#include "modem/vector_math.h"

namespace gr::ostbc {

symbol_transform::symbol_transform(const ofdm_layout& layout)
    : d_layout(layout), d_fft(layout.fft_size())
{
}

//! Where the symbol begins, after its prefix.
double symbol_transform::symbol_time(const ofdm_tuning& tuning, size_t symbol) const
{
    const double nominal =
        d_layout.preamble_samples() + symbol * d_layout.symbol_samples() + d_layout.prefix();
    return tuning.start + nominal + tuning.delay.value +
           tuning.delay.rate * (symbol - tuning.drift_symbol);
}

int64_t symbol_transform::first_sample(const ofdm_tuning& tuning, size_t symbol) const
{
    return std::llrint(symbol_time(tuning, symbol) - d_layout.prefix() / 2.0);
}

//! Of \p count carriers about DC, leaves out \p gap from DC up.
template <typename Output>
void symbol_transform::run(const sample_span& window, const ofdm_tuning& tuning, size_t symbol,
                           size_t count, size_t gap, Output out)
{
    // Rounding the delay to this leaves an error 60 dB down, and lets symbols share a table.
    constexpr double steps_per_sample = 1024;
    const size_t size = d_layout.fft_size();
    const size_t below_dc = count / 2;
    const int64_t first = first_sample(tuning, symbol);
    const double ramp = std::llrint((symbol_time(tuning, symbol) - first) * steps_per_sample) /
                        (steps_per_sample * size);
    const double phase = tuning.cfo_cycles * (first - tuning.start) +
                         tuning.tracked_cycles(symbol) + ramp * below_dc;
    const gr_complex unitary =
        turn(-phase) * (std::sqrt(static_cast<float>(d_layout.carriers())) / size);
    const gr_complex* sample_turns = d_sample_turns.get(-tuning.cfo_cycles, size);
    const gr_complex* carrier_turns = d_carrier_turns.get(ramp, count);
    gr_complex* samples = d_fft.get_inbuf();
    for (int r = 0; r < window.antennas(); r++) {
        const gr_complex gain = unitary * tuning.gain[r];
        downconvert(window.at(r, first), 1, size, tuning.dc[r], &gain, sample_turns, &samples);
        d_fft.execute();
        multiply(d_fft.get_outbuf() + size - below_dc, carrier_turns, below_dc, out(r));
        multiply(d_fft.get_outbuf() + gap, carrier_turns + below_dc + gap,
                 count - below_dc - gap, out(r) + below_dc);
    }
}

void symbol_transform::transform(const sample_span& window, const ofdm_tuning& tuning,
                                 size_t symbol, size_t count, gr_complex* out)
{
    run(window, tuning, symbol, count, 0, [=](int r) { return out + r * count; });
}

void symbol_transform::transform_data(const sample_span& window, const ofdm_tuning& tuning,
                                      size_t symbol, gr_complex* const* out)
{
    run(window, tuning, symbol, d_layout.band(), d_layout.grid().gap(),
        [=](int r) { return out[r]; });
}

phase_ramp::phase_ramp(gr_complex* products, size_t count)
{
    // The fit is linear in the angles, so a steep ramp is taken off and the rest fitted again.
    constexpr double gentle_cycles = 0.02;
    fit(products, count);
    if (const double steep = slope_cycles; std::abs(steep) * count > gentle_cycles) {
        const size_t below_dc = count / 2;
        rotate(products, count, steep * below_dc, -steep, products);
        fit(products, count);
        cycles += steep * centroid;
        slope_cycles += steep;
    }
}

void phase_ramp::fit(const gr_complex* products, size_t count)
{
    std::complex<double> moments[3];
    for (int k = -static_cast<int>(count / 2), i = 0; i < count; i++, k++) {
        const std::complex<double> product = products[i];
        moments[0] += product;
        moments[1] += product * (1.0 * k);
        moments[2] += product * (1.0 * k * k);
    }
    strength = std::sqrt(std::norm(moments[0]));
    if (!std::isnormal(strength)) {
        strength = 0;
        return;
    }
    cycles = std::arg(moments[0]) / (2 * pi);
    const std::complex<double> first = moments[1] / moments[0];
    centroid = std::clamp(first.real(), -0.5 * count, 0.5 * count);
    // Noise can make the measured spread anything; a band's RMS is at least a tenth of it.
    const double spread =
        std::max((moments[2] / moments[0]).real() - centroid * centroid, count * count / 100.0);
    slope_cycles = first.imag() / spread / (2 * pi);
    second_moment = strength * spread;
    aligned_strength = strength + 2 * std::pow(pi * slope_cycles, 2) * second_moment;
}

double best_window(const std::vector<float>& power, size_t prefix)
{
    const size_t size = power.size();
    const auto at = [&](size_t delay) { return power[delay % size]; };
    // What the window that begins at `first` gains by moving on one.
    const auto gain = [&](size_t first) {
        return static_cast<double>(at(first + prefix + 1)) - at(first);
    };
    double sum = 0;
    for (size_t delay = 0; delay <= prefix; delay++)
        sum += at(delay);
    double most = sum;
    size_t best = 0;
    for (size_t first = 0; first + 1 < size; first++) {
        sum += gain(first);
        if (sum > most) {
            most = sum;
            best = first + 1;
        }
    }
    // Where several hold it all, the middle one leaves room on both sides.
    const double slack = most * 1e-3;
    size_t later = 0;
    for (double loss = 0; later < prefix && (loss -= gain(best + later)) <= slack;)
        later++;
    size_t earlier = 0;
    for (double loss = 0;
         earlier < prefix && (loss += gain(best + size - earlier - 1)) <= slack;)
        earlier++;
    return std::remainder(best + (prefix + later) / 2.0 - earlier / 2.0, size);
}

} // namespace gr::ostbc
