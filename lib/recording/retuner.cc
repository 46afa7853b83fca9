// SPDX-License-Identifier: GPL-3.0-or-later
#include "recording/retuner.h"

#include "kernels/volk_calls.h"
#include "support/require.h"

#include <gnuradio/filter/firdes.h>
#include <gnuradio/filter/pfb_arb_resampler.h>
#include <gnuradio/math.h>
#include <gnuradio/ostbc/limits.h>

#include <volk/volk_alloc.hh>

#include <algorithm>
#include <cmath>
#include <optional>

namespace gr::ostbc::recording {
namespace {

// A single carrier has at most 64 samples a symbol, so a slower recorder cannot hold it.
constexpr double most_interpolation = 64;
// The filter grows with the ratio. This is enough for 50 kS/s within 50 MS/s.
constexpr double most_decimation = 1000;
// Linear interpolation between 32 points a sample errs by (pi / 32)^2 / 8, or -58 dB.
constexpr double points_per_sample = 32;
// As shares of the lower rate. The band to 0.45 is flat, and nothing folds into it; the default
// waveforms end at 0.34 and 0.41.
constexpr double cutoff = 0.5;
constexpr double transition = 0.1;
constexpr double stopband_db = 60;

//! Kaiser's design of a low-pass filter. \p rate is in units of the lower sample rate.
std::vector<float> low_pass(double gain, double rate)
{
    const double beta = 0.1102 * (stopband_db - 8.7);
    // firdes counts taps by Harris's rule, which gives Kaiser's count at 80 dB.
    return filter::firdes::low_pass_2(gain, rate, cutoff, transition, 80,
                                      fft::window::WIN_KAISER, beta);
}

} // namespace

class retuner::antenna
{
public:
    explicit antenna(const tuning& settings)
        : d_swap(settings.swap_iq), d_step(settings.recorder_rate / settings.signal_rate),
          d_turn(std::polar(1.0, -2 * GR_M_PI * settings.offset_hz / settings.recorder_rate))
    {
        if (d_step != 1) {
            const double decimation = std::max(d_step, 1.0);
            d_phases = static_cast<unsigned>(std::ceil(points_per_sample / decimation));
            d_taps = low_pass(d_phases, d_phases * decimation);
        }
        restart();
    }

    void push(const gr_complex* in, size_t count)
    {
        auto& target = d_resampler ? d_input : output;
        target.insert(target.end(), in, in + count);
        gr_complex* added = target.data() + target.size() - count;
        if (d_swap)
            std::transform(added, added + count, added,
                           [](gr_complex x) { return gr_complex(x.imag(), x.real()); });
        if (d_turn != gr_complex(1))
            volk_rotate(added, d_turn, d_phase, count, added);
        d_pushed += count;
        if (d_resampler)
            resample();
    }

    void flush()
    {
        if (!d_resampler)
            return;
        const auto due = static_cast<uint64_t>(std::ceil(d_pushed / d_step));
        const size_t before = output.size();
        const size_t missing = due - std::min(due, d_made);
        d_input.resize(d_input.size() + 2 * d_resampler->taps_per_filter());
        resample();
        output.resize(before + missing);
        restart();
    }

    volk::vector<gr_complex> output;

private:
    void restart()
    {
        d_pushed = d_made = 0;
        if (d_taps.empty())
            return;
        d_resampler.emplace(1 / d_step, d_taps, d_phases);
        // These zeros put the filter's middle tap on the first sample.
        d_input.assign(d_resampler->taps_per_filter() - 1 - d_taps.size() / 2 / d_phases, 0);
    }

    void resample()
    {
        // The kernel reads a whole filter from its last position, and then steps past that.
        const size_t kept = d_resampler->taps_per_filter();
        if (d_input.size() <= kept)
            return;
        const size_t positions = d_input.size() - kept;
        const size_t before = output.size();
        output.resize(before + static_cast<size_t>((positions + 2) / d_step * 1.001) + 2);
        int used = 0;
        const int made = d_resampler->filter(&output[before], d_input.data(),
                                             static_cast<int>(positions), used);
        output.resize(before + made);
        d_made += made;
        d_input.erase(d_input.begin(), d_input.begin() + used);
    }

    const bool d_swap;
    //! Input samples for each output sample.
    const double d_step;
    const gr_complex d_turn;
    gr_complex d_phase = 1;
    unsigned d_phases = 0;
    std::vector<float> d_taps;
    std::optional<filter::kernel::pfb_arb_resampler_ccf> d_resampler;
    volk::vector<gr_complex> d_input;
    uint64_t d_pushed = 0;
    uint64_t d_made = 0;
};

retuner::retuner(int antennas, const tuning& settings)
{
    require_range("antennas", antennas, 1, limits::antennas);
    const double rate = settings.recorder_rate;
    require_range("the recorder's sample rate", rate, 1e-3, 1e12);
    require(settings.signal_rate >= rate / most_decimation &&
                settings.signal_rate <= rate * most_interpolation,
            "with {:.9g} samples a second, the signal rate must be from {:.9g} to {:.9g}, not "
            "{:.9g}",
            rate, rate / most_decimation, rate * most_interpolation, settings.signal_rate);
    require(
        std::abs(settings.offset_hz) <= rate / 2,
        "with {:.9g} samples a second, the offset from the centre must be within {:.9g} Hz, "
        "not {:.9g}",
        rate, rate / 2, settings.offset_hz);
    for (int n = 0; n < antennas; n++)
        d_antennas.push_back(std::make_unique<antenna>(settings));
}

retuner::~retuner() = default;

void retuner::push(const gr_complex* const* in, size_t count)
{
    // In pieces that stay in the cache, and whose counts fit the kernels' integers.
    constexpr size_t piece = 1 << 14;
    for (size_t n = 0; n < d_antennas.size(); n++)
        for (size_t first = 0; first < count; first += piece)
            d_antennas[n]->push(in[n] + first, std::min(piece, count - first));
}

void retuner::flush()
{
    for (const auto& one : d_antennas)
        one->flush();
}

size_t retuner::antennas() const { return d_antennas.size(); }

size_t retuner::ready() const { return d_antennas.front()->output.size(); }

void retuner::take(gr_complex* const* out, size_t count)
{
    require(count <= ready(), "only {} samples are ready, not {}", ready(), count);
    for (size_t n = 0; n < d_antennas.size(); n++) {
        auto& waiting = d_antennas[n]->output;
        std::copy_n(waiting.begin(), count, out[n]);
        waiting.erase(waiting.begin(), waiting.begin() + static_cast<ptrdiff_t>(count));
    }
}

} // namespace gr::ostbc::recording
