// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/frame_rescue.h"

#include "modem/receive/channel_estimator.h"
#include "modem/rescue/blanker.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <utility>

namespace gr::ostbc {
namespace {

// Each round with the decoder's output gains less than half of the one before.
constexpr int most_refinements = 3;
// Training that was blanked keeps a weight, so that no sum of weights is zero.
constexpr float blanked_weight = 1e-6f;

} // namespace

frame_rescue::frame_rescue(const waveform& layout, int rx_antennas, frame_reader& reader)
    : d_layout(layout), d_reader(reader), d_conditioner(layout, rx_antennas),
      d_synchroniser(layout.make_synchroniser(rx_antennas)), d_tracker(layout, rx_antennas),
      d_meter(rx_antennas, layout.antennas()), d_cleaned(rx_antennas)
{
}

const findings& frame_rescue::clean(const captured_frame& frame, size_t lead_in)
{
    d_cleaned.hint = {frame.hint.found};
    d_cleaned.hint.found.has_lead_in &= lead_in > 0;
    return d_conditioner.clean_frame(frame.samples, d_cleaned.hint.found, lead_in,
                                     frame.is_synchronised ? std::optional(frame.cfo_cycles)
                                                           : std::nullopt);
}

void frame_rescue::drop_blanked_training(const findings& found)
{
    const double slot_samples = d_layout.slot_centre(1) - d_layout.slot_centre(0);
    const double half = d_cleaned.plan.pilot_slots * slot_samples / 2;
    for (observation_series& series : d_cleaned.training)
        for (size_t n = 0; n < series.size(); n++) {
            const double at = d_cleaned.tuning.start + d_layout.slot_centre(series.times()[n]);
            for (const sample_range range : found.blanked)
                if (at + half > range.first && at - half < range.end)
                    series.set_weight(n, blanked_weight);
        }
}

std::optional<frame_header::verdict> frame_rescue::read_header(captured_frame& frame,
                                                               frame_reading& evidence)
{
    const findings& found = clean(frame, 0);
    const sample_span& cleaned = d_conditioner.samples();
    evidence.disturbance = found.strongest;
    const int64_t start = std::llround(frame.hint.found.start);
    evidence.disturbance.level /=
        mean_power(cleaned, {start, frame.samples.end()}) + std::numeric_limits<float>::min();

    // A remedy can also do harm, where it has mistaken the signal for interference.
    std::optional<frame_header::verdict> verdict;
    for (const bool is_cleaned : {true, false}) {
        if (is_cleaned ? !found.changed && !frame.hint.known : !frame.is_synchronised)
            continue;
        const sample_span& samples = is_cleaned ? cleaned : frame.samples;
        if (!is_cleaned)
            d_cleaned.hint = {frame.hint.found};
        if (!d_synchroniser->acquire(samples, d_cleaned))
            continue;
        d_cleaned.plan = d_layout.plan(newest_frame_version);
        d_synchroniser->capture_header(samples, d_cleaned);
        if (is_cleaned)
            drop_blanked_training(found);
        const auto own = try_headers();
        if (own != frame_header::verdict::corrupt) {
            frame.header = d_cleaned.header;
            if (is_cleaned) {
                frame.hint = d_cleaned.hint;
                frame.is_synchronised = false;
            }
            return own;
        }
        // Where nothing interferes, the remedies only hide the cause.
        if ((!verdict || found.strongest.what == interferer::kind::none) &&
            !d_cleaned.is_doubtful && !found.is_preamble_gone) {
            verdict = own;
            measure_preamble(samples, d_cleaned, evidence.motion);
            for (size_t r = 0; is_cleaned && r < found.antenna_cycles.size(); r++)
                evidence.motion.rx_cycles[r] += found.antenna_cycles[r];
        }
    }
    return verdict;
}

frame_header::verdict frame_rescue::try_headers()
{
    const unsigned versions = d_layout.header_copies(newest_frame_version) > 1 ? 2 : 1;
    auto verdict = frame_header::verdict::corrupt;
    for (const bool with_decisions : {false, true}) {
        if (with_decisions) {
            d_cleaned.plan = d_layout.plan(newest_frame_version);
            d_synchroniser->equalise(d_cleaned);
        }
        for (unsigned version = 1; version <= versions; version++) {
            d_cleaned.plan = d_layout.plan(version);
            if (with_decisions) {
                d_tracker.track_header(d_cleaned, d_reading.symbols);
                verdict = d_reader.decode_header(d_reading.symbols, d_cleaned);
            } else {
                verdict = d_reader.read_header(d_cleaned);
            }
            if (verdict != frame_header::verdict::corrupt)
                return verdict;
        }
    }
    return verdict;
}

bool frame_rescue::capture_cleaned(const captured_frame& frame, const findings& found)
{
    const sample_span& samples = d_conditioner.samples();
    if (!d_synchroniser->acquire(samples, d_cleaned))
        return false;
    d_cleaned.header = frame.header;
    d_cleaned.plan = frame.plan;
    if (!d_synchroniser->capture_payload(samples, samples.end(), d_cleaned))
        return false;
    drop_blanked_training(found);
    return true;
}

bool frame_rescue::read_payload(captured_frame& frame, frame_reading& reading)
{
    const bool is_estimated = frame.is_synchronised && !frame.hint.known;
    const bool is_hopeless = is_estimated && d_reader.coder().is_hopeless();
    bool has_reading = frame.is_synchronised;
    if (frame.keeps_samples) {
        const findings& found = clean(frame, d_layout.lead_in_samples(frame.plan.version));
        if ((found.changed || !is_estimated) && capture_cleaned(frame, found)) {
            const bool whole = d_reader.read_payload(d_cleaned, d_reading) ||
                               try_harder(d_cleaned, d_reader.coder().is_hopeless());
            if (!whole)
                measure_preamble(d_conditioner.samples(), d_cleaned, d_reading.motion);
            describe(found, d_reading);
            if (whole || !has_reading) {
                std::swap(reading, d_reading);
                reading.is_rescued = whole;
                return true;
            }
            reading.disturbance = d_reading.disturbance;
            reading.motion = d_reading.motion;
        }
    }
    if (!is_estimated)
        return has_reading;

    d_reading = reading;
    if (try_harder(frame, is_hopeless)) {
        std::swap(reading, d_reading);
        reading.is_rescued = true;
    } else if (frame.keeps_samples && reading.disturbance.what == interferer::kind::none) {
        measure_preamble(frame.samples, frame, reading.motion);
    }
    return true;
}

//! After a plain pass, whose result is in d_reading.
bool frame_rescue::try_harder(captured_frame& frame, bool is_hopeless)
{
    if (d_synchroniser->equalise(frame)) {
        if (d_reader.read_payload(frame, d_reading))
            return true;
        is_hopeless = d_reader.coder().is_hopeless();
    }
    return !is_hopeless && track_and_decode(frame);
}

bool frame_rescue::track_and_decode(const captured_frame& frame)
{
    bit_coder& coder = d_reader.coder();
    d_symbols.resize(d_layout.header_symbols());
    coder.encode(frame.header.pack().data(), frame_header::size, frame_header::own_coding(),
                 d_symbols);
    d_tracker.track_payload(frame, d_symbols, d_reading.symbols);
    // Without a code or motion there is nothing to learn, only another draw of the same errors.
    if (d_tracker.is_still() && frame.header.payload_coding.fec->family == fec_family::uncoded)
        return false;
    for (int round = 0; !d_reader.decode_payload(frame, d_reading); round++) {
        if (round == most_refinements || coder.is_hopeless())
            break;
        coder.expected_symbols(frame.header.payload_coding, d_symbols);
        d_tracker.refine(d_symbols, d_reading.symbols);
    }
    d_tracker.read_motion(d_reading.motion);
    for (int r = 0; r < frame.rx_antennas(); r++)
        d_reading.noise_power[r] *= d_tracker.noise_power(r);
    return d_reading.crc_ok;
}

//! Puts the reading back in terms of the real antennas, and adds what was found.
void frame_rescue::describe(const findings& found, frame_reading& reading) const
{
    const size_t antennas = reading.noise_power.size();
    const size_t width = reading.response.size() / antennas;
    if (!found.directions.empty()) {
        const auto turned = std::exchange(reading.response, {});
        auto& noise = reading.noise_power;
        // The cleanest direction has the antennas' own noise.
        const double own =
            *std::min_element(noise.begin(), noise.end() - found.dropped_directions);
        noise.assign(antennas, own);
        reading.response.resize(turned.size());
        for (size_t r = 0; r < antennas; r++)
            for (size_t n = 0; n < antennas; n++) {
                const gr_complex share(found.directions(r, n));
                for (size_t k = 0; k < width; k++)
                    reading.response[r * width + k] += share * turned[n * width + k];
            }
        std::fill(reading.motion.rx_cycles.begin(), reading.motion.rx_cycles.end(), 0);
    }
    for (size_t r = 0; r < found.antenna_cycles.size(); r++)
        reading.motion.rx_cycles[r] += found.antenna_cycles[r];
    const double signal = energy(reading.response.data(), reading.response.size()) /
                          (width * (antennas - found.dropped_directions));
    reading.disturbance = signal > 0 ? found.strongest : interferer{};
    reading.disturbance.level /= signal > 0 ? signal : 1;
}

void frame_rescue::measure_fast_motion(const captured_frame& frame, frame_reading& reading)
{
    channel_motion measured;
    measure_preamble(frame.samples, frame, measured);
    if (measured.doppler_cycles > 2 * reading.motion.doppler_cycles)
        reading.motion = measured;
}

// The preamble needs neither pilots nor decisions, so it shows what is too fast for them.
void frame_rescue::measure_preamble(const sample_span& samples, const captured_frame& frame,
                                    channel_motion& motion)
{
    d_synchroniser->observe_preamble(samples, frame, d_periods);
    const size_t width = d_periods.width();
    for (const size_t merged : {1, 3}) {
        d_meter.restart(1, merged / d_periods.weight(0));
        for (size_t first = 0; first < preamble_periods; first += merged) {
            d_symbols.assign(width, 0);
            for (size_t p = first; p < first + merged; p++)
                blend(d_symbols.data(), 1, d_periods.gains(p), 1, width, d_symbols.data());
            d_meter.add(d_periods.times()[first], d_symbols.data());
        }
        d_meter.read(motion);
        if (motion.doppler_cycles > 0)
            return;
    }
}

} // namespace gr::ostbc
