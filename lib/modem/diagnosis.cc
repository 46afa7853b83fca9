// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/diagnosis.h"

#include "support/numbers.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace gr::ostbc {
namespace {

//! Less than this is not blamed: a level over the signal, and cycles in a codeword.
struct harmless {
    double db;
    double cycles;
};
// For 256QAM with a code, which needs noise and cross-talk to be about 23 dB down.
constexpr harmless for_payloads = {-25, 0.02};
// A header bears noise as strong as itself, and five times that motion.
constexpr harmless for_headers = {-3, 0.1};
// Steady rotations explain about half of what motion does to one receive antenna.
constexpr double oscillator_share = 0.85;

double spread(const std::vector<double>& values)
{
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    return values.empty() ? 0 : *most - *least;
}

std::string frequency(double hertz, const char* sign = "")
{
    const double size = std::abs(hertz);
    const auto [scale, unit] = size >= 999.5e3 ? std::pair(1e6, "MHz")
                               : size >= 999.5 ? std::pair(1e3, "kHz")
                                               : std::pair(1.0, "Hz");
    return fmt::format("{}{:.3g} {}", hertz < 0 ? "-" : sign, size / scale, unit);
}

std::string general_reason(const rx_counters& c, uint64_t lost)
{
    if (c.detections == 0)
        return "no preamble was found: the signal is absent or too weak, or the frequency, "
               "sample rate, waveform or code differs from the transmitter's";
    if (lost == 0)
        return "a frame has begun but not ended";
    if (c.failed_headers > c.packets + c.cut_off + c.failed_crcs)
        return "preambles are found but headers fail: the code probably differs from the "
               "transmitter's, or the SNR is very low";
    if (c.cut_off > c.failed_crcs)
        return "frames are cut off: samples are being lost, or bursts overlap";
    return "payloads fail their CRC: the SNR is too low for the constellation and code rate, "
           "the channel has echoes or changes too fast, or the code differs from the "
           "transmitter's";
}

} // namespace

void loss_causes::cause::add(double db, double frequency_hz)
{
    mean_db += (db - mean_db) / ++count;
    hertz = frequency_hz;
}

void loss_causes::add_lost_frame(const loss_evidence& evidence, double codeword_samples,
                                 double rate)
{
    const harmless least = evidence.is_header ? for_headers : for_payloads;
    const interferer& found = evidence.disturbance;
    if (const double db = power_to_db(found.level);
        found.what != interferer::kind::none && db > least.db && std::isfinite(db))
        return d_in_frames[static_cast<size_t>(found.what)].add(db, found.cycles * rate);

    const channel_motion& motion = evidence.motion;
    const double tx = spread(motion.tx_cycles);
    const double rx = spread(motion.rx_cycles);
    // Offsets that were taken off before the motion was measured exceed its spread.
    if (motion.oscillator_share > oscillator_share || rx > 4 * motion.doppler_cycles) {
        if (std::max(tx, rx) * codeword_samples > least.cycles)
            (tx > rx ? d_tx_oscillators : d_rx_oscillators).add(0, std::max(tx, rx) * rate);
    } else if (motion.doppler_cycles * codeword_samples > least.cycles) {
        d_motion.add(0, motion.doppler_cycles * rate);
    }
}

void loss_causes::add_pause(const interferer& found, double rate)
{
    const double db = power_to_db(found.level);
    const bool counts = db > 0 && std::isfinite(db);
    d_in_pauses[counts ? static_cast<size_t>(found.what) : 0].add(counts ? db : 0,
                                                                  found.cycles * rate);
}

size_t loss_causes::most_often(const by_kind& causes)
{
    return std::max_element(causes.begin() + 1, causes.end(),
                            [](const cause& a, const cause& b) { return a.count < b.count; }) -
           causes.begin();
}

std::string loss_causes::describe(const by_kind& causes, size_t kind, const char* reference)
{
    using what = interferer::kind;
    const cause& seen = causes[kind];
    const std::string level = fmt::format("{:.0f} dB {} the {}", std::abs(seen.mean_db),
                                          seen.mean_db < 0 ? "under" : "over", reference);
    const std::string place = frequency(seen.hertz, "+");
    switch (static_cast<what>(kind)) {
    case what::carrier:
        return fmt::format("a carrier at {} is {}", place, level);
    case what::narrow_band:
        return fmt::format("a narrow-band signal at {} is {}", place, level);
    case what::neighbour:
        return fmt::format("a signal beside the band, near {}, is {}", place, level);
    case what::co_channel:
        return fmt::format("another signal fills the band, {}", level);
    case what::impulses:
        return fmt::format("there are impulses {}", level);
    default:
        return fmt::format("there are bursts of interference {}", level);
    }
}

std::string loss_causes::of_frames(uint64_t lost) const
{
    const auto is_usual = [=](const cause& seen) {
        return seen.count && 2 * seen.count >= lost;
    };
    if (const size_t kind = most_often(d_in_frames); is_usual(d_in_frames[kind]))
        return describe(d_in_frames, kind, "signal");
    for (const cause* end : {&d_tx_oscillators, &d_rx_oscillators})
        if (is_usual(*end))
            return fmt::format("the {} antennas are {} apart in frequency, so their boards "
                               "probably share no reference",
                               end == &d_tx_oscillators ? "transmit" : "receive",
                               frequency(end->hertz));
    if (is_usual(d_motion))
        return fmt::format("the channel changes too fast, with a Doppler spread of about {}",
                           frequency(d_motion.hertz));
    return "";
}

std::string loss_causes::of_pauses() const
{
    const size_t kind = most_often(d_in_pauses);
    const uint64_t all =
        std::accumulate(d_in_pauses.begin(), d_in_pauses.end(), uint64_t{0},
                        [](uint64_t sum, const cause& seen) { return sum + seen.count; });
    return all && 4 * d_in_pauses[kind].count >= all ? describe(d_in_pauses, kind, "noise")
                                                     : "";
}

std::string diagnose(const rx_counters& c, const loss_causes& causes)
{
    const uint64_t all_samples = c.samples * c.level_dbfs.size();
    const uint64_t lost = c.failed_headers + c.newer_frames + c.cut_off + c.failed_crcs;
    if (c.packets > 0 && lost == 0)
        return "";
    if (c.samples == 0)
        return "no samples have arrived";
    if (c.silent_samples == all_samples)
        return "there is no signal: every sample is zero or not a number";
    if (c.newer_frames > 0 && c.newer_frames >= lost / 2)
        return "the frames are of a newer version than this receiver reads";

    std::string reason = causes.of_frames(lost);
    if (!reason.empty()) {
        reason.insert(0, "frames are lost: ");
        if (c.failed_headers == c.detections)
            reason += "; or else the code differs from the transmitter's";
    } else {
        reason = general_reason(c, lost);
        if (const std::string standing = causes.of_pauses(); !standing.empty())
            reason += "; " + standing;
    }
    if (c.clipped_samples > all_samples / 100)
        reason += fmt::format("; {:.0f}% of the samples are at full scale, so if they come "
                              "from a radio, lower its gain",
                              100.0 * c.clipped_samples / all_samples);
    return reason;
}

} // namespace gr::ostbc
