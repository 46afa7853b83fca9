// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/conditioner.h"

#include "modem/rescue/antenna_remedies.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// More carriers than these are left to excision.
constexpr size_t most_carriers = 4;
// Loudness is judged over this many values of the band, whose power scatters by a quarter.
constexpr size_t loudness_values = 16;
// Interference that is 3 dB over the rest, and from one direction, is this coherent.
constexpr float dominant_coherence = 0.45f;
// Chance gives an image of 1 / (2 n) from n values, and this much with probability e^-10.
constexpr float image_evidence = 5;
// No mixer is worse than 10 dB; more than that is a signal such as BPSK.
constexpr float strongest_image = 0.1f;
constexpr size_t detector_chunk = 4096;

} // namespace

conditioner::conditioner(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_shape(layout.preamble_shape()), d_spectrum(layout),
      d_canceller(d_spectrum.size()), d_unused_detector(d_shape, rx_antennas, detector_chunk),
      d_detector(d_unused_detector), d_samples(rx_antennas)
{
}

size_t conditioner::margin(const waveform& layout)
{
    return std::max(2 * layout.preamble_shape().samples(), spectrum::size_for(layout));
}

void conditioner::load(const sample_span& source, sample_range range)
{
    // A corrected start may be two periods off, and a clock 0.1 %.
    const size_t slack = d_layout.look_back() + 2 * d_shape.samples() + range.size() / 1000;
    const size_t zeros = slack + d_layout.lead_in_samples(newest_frame_version);
    d_range = range;
    d_found = {};
    d_samples.restart(range.first - zeros);
    d_samples.add_zeros(zeros);
    d_samples.extend(source, range.end);
    d_samples.add_zeros(slack + d_layout.header_reach(newest_frame_version));
    for (int r = 0; r < d_samples.antennas(); r++) {
        gr_complex* x = d_samples.at(r, range.first);
        const gr_complex dc = mean(x, range.size());
        std::for_each_n(x, range.size(), [=](gr_complex& value) { value -= dc; });
    }
}

void conditioner::clean_time_and_frequency(std::optional<double> cfo_cycles)
{
    blank_impulses(d_samples, d_range, d_found);
    d_spectrum.measure(d_samples, d_range);
    bool cancelled = false;
    for (const double cycles : d_spectrum.peaks(most_carriers))
        cancelled |= d_canceller.cancel(d_samples, d_range, cycles, false, d_found);
    if (cfo_cycles)
        cancelled |= d_canceller.cancel(d_samples, d_range, *cfo_cycles, true, d_found);
    if (cancelled) {
        blank_impulses(d_samples, d_range, d_found);
        d_spectrum.measure(d_samples, d_range);
    }
    if (d_spectrum.has_interference())
        d_spectrum.excise(d_samples, d_range, d_found);
}

// A mixer's imbalance adds a multiple of the conjugate. Data and noise have no mean square of
// their own, so what there is shows that multiple, twice.
void conditioner::remove_images(sample_range data)
{
    for (int r = 0; r < d_samples.antennas(); r++) {
        const gr_complex* x = d_samples.at(r, data.first);
        gr_complex square;
        volk_32fc_x2_dot_prod_32fc(&square, x, x, data.size());
        const gr_complex image = square / (2 * energy(x, data.size()));
        const float share = std::norm(image);
        if (!(share * data.size() > image_evidence * d_shape.decimation &&
              share < strongest_image))
            continue;
        std::for_each_n(d_samples.at(r, d_range.first), d_range.size(),
                        [=](gr_complex& value) { value -= image * std::conj(value); });
        d_found.changed = true;
    }
}

void conditioner::detect(sample_range range, std::vector<detection>& preambles)
{
    d_detector = d_unused_detector;
    d_detector.begin_at(range.first);
    d_detector.scan(d_samples, range.end, preambles);
}

//! What was detected through interference may be well off.
void conditioner::detect_again(detection& preamble)
{
    const auto period = static_cast<int64_t>(d_shape.samples());
    const int64_t start = std::llround(preamble.start);
    std::vector<detection> again;
    detect({d_range.first, start + period + static_cast<int64_t>(d_detector.latency())}, again);
    float best = 0;
    for (const detection& found : again)
        if (std::abs(found.start - start) <= period && found.margin > best) {
            best = found.margin;
            preamble = found;
        }
    d_found.is_preamble_gone = best == 0 && d_found.strongest.what != interferer::kind::none;
}

const findings& conditioner::clean_frame(const sample_span& source, detection& preamble,
                                         size_t lead_in, std::optional<double> cfo_cycles)
{
    const sample_range frame = {std::llround(preamble.start), source.end()};
    load(source, {frame.first - static_cast<int64_t>(lead_in + margin(d_layout)), frame.end});
    clean_time_and_frequency(cfo_cycles);
    const int64_t payload = frame.first + d_layout.header_reach(newest_frame_version);
    if (payload < frame.end && !d_found.changed)
        remove_images({payload, frame.end});

    const size_t block = loudness_values * d_shape.decimation;
    const loud_stretches loud(d_samples, frame, block);
    const bool has_antennas = d_samples.antennas() > 1;
    if (!loud.ranges.empty() &&
        !(has_antennas && reject_burst(d_samples, d_range, loud, frame, d_found))) {
        const int64_t preamble_end = frame.first + preamble_periods * d_shape.samples();
        quieten(d_samples, loud, {frame.first, preamble_end}, block, d_found);
    }
    if (d_found.changed)
        detect_again(preamble);
    if (has_antennas && d_found.directions.empty()) {
        align_frequencies(d_samples, d_range, preamble, d_shape, d_found);
        reject_by_preamble(d_samples, d_range, preamble, d_shape, d_found);
        if (!d_found.directions.empty())
            detect_again(preamble);
    }
    return d_found;
}

const findings& conditioner::search(const sample_span& source, sample_range range,
                                    std::vector<detection>& preambles)
{
    load(source, range);
    clean_time_and_frequency(std::nullopt);
    if (antenna_coherence(d_samples, range) > dominant_coherence)
        separate_directions(d_samples, range, range, d_found);
    if (d_found.changed)
        detect(range, preambles);
    return d_found;
}

} // namespace gr::ostbc
