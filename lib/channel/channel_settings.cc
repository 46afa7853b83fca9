// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_settings.h"

#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

using config = channel_config;
using table = setting_table<config>;

constexpr const char* interference_group = "Interference";
constexpr const char* oscillator_group = "Oscillators";
constexpr const char* radio_group = "Radio";

// Levels relative to the signal. A float sample resolves about 140 dB.
constexpr double lowest_db = -200;
constexpr double highest_db = 100;
constexpr double longest_s = 1e6;
constexpr double highest_hz = 1e12;

// clang-format off

table general()
{
    return {
        OSTBC_SETTING(snr_db, "SNR (dB)", "in the symbol-rate bandwidth, at one antenna"),
        OSTBC_SETTING(signal_power, "Signal Power", "the total sent power that snr_db assumes"),
        OSTBC_SETTING(samples_per_symbol, "Samples per Symbol",
                      "the sample rate over the bandwidth of snr_db"),
        OSTBC_SETTING(sample_rate, "Sample Rate", "gives hertz and seconds their meaning"),
        OSTBC_SETTING(seed, "Seed", "of everything random"),
    };
}

table paths()
{
    return {
        OSTBC_SETTING(fading, "Fading", "rayleigh and rician are drawn anew for each burst")
            .flag("--fading").one_of({"fixed", "rayleigh", "rician", "doppler"}),
        OSTBC_SETTING(h, "Channel Matrix", "(rx, tx): the fixed matrix, or the line of sight"),
        OSTBC_SETTING(block_length, "Block Length", "samples between draws, outside bursts"),
        OSTBC_SETTING(k_factor, "K Factor", "Rician line of sight over scatter, linear")
            .flag("--k-factor"),
        OSTBC_SETTING(doppler_hz, "Doppler (Hz)", "the largest Doppler shift")
            .flag("--doppler"),
        OSTBC_SETTING(multipath, "Profile", "flat, exponential, EPA, EVA or ETU")
            .flag("--multipath"),
        OSTBC_SETTING(delay_spread_s, "Delay Spread (s)", "of the exponential profile")
            .flag("--delay-spread"),
        OSTBC_SETTING(taps, "Taps", "amplitudes of paths one sample apart").flag("--taps"),
        OSTBC_SETTING(tx_delay_samples, "TX Delays (samples)", "samples, per transmit antenna")
            .flag("--tx-delay"),
    };
}

table impairments()
{
    return {
        OSTBC_SETTING(cfo_hz, "Frequency Offset (Hz)", "the carrier's frequency offset")
            .flag("--cfo"),
        OSTBC_SETTING(clock_offset_ppm, "Clock Offset (ppm)",
                      "of the sample clock, in ppm; positive is a fast transmitter")
            .flag("--clock-offset"),
        OSTBC_SETTING(delay_samples, "Delay (samples)", "samples").flag("--delay"),
        OSTBC_SETTING(dc, "DC Offset", "added to every received sample").flag("--dc"),
        OSTBC_SETTING(phase_noise_hz, "Phase Noise (Hz)",
                      "the 3 dB linewidth of an oscillator that all antennas share")
            .flag("--phase-noise"),
        OSTBC_SETTING(tx_gain_db, "TX Gains (dB)", "per transmit antenna; -inf is off")
            .flag("--tx-gain-error"),
        OSTBC_SETTING(rx_gain_db, "RX Gains (dB)", "per receive antenna; -inf is off")
            .flag("--rx-gain-error"),
        OSTBC_SETTING(amplifier_saturation, "Saturation",
                      "the output amplitude of a Rapp amplifier on each antenna")
            .flag("--saturation"),
        OSTBC_SETTING(amplifier_smoothness, "Smoothness", "Rapp's p for that amplifier")
            .flag("--smoothness"),
    };
}

table interference()
{
    return {
        OSTBC_SETTING(tone_db, "Tone (dB)",
                      "an unmodulated carrier, this far over the signal; -inf is off")
            .flag("--tone").within(lowest_db, highest_db),
        OSTBC_SETTING(tone_hz, "Tone Frequency (Hz)", "its offset from our carrier")
            .flag("--tone-freq").with("tone_db"),
        OSTBC_SETTING(interferer_db, "Interferer (dB)",
                      "a co-channel signal from one direction, this far over ours; -inf is off")
            .flag("--interferer").within(lowest_db, highest_db),
        OSTBC_SETTING(interferer_kind, "Interferer Kind", "flat Gaussian noise, or shaped QPSK")
            .flag("--interferer-kind").one_of({"noise", "qpsk"}).with("interferer_db"),
        OSTBC_SETTING(interferer_hz, "Interferer Frequency (Hz)", "its offset from our carrier")
            .flag("--interferer-freq").with("interferer_db"),
        OSTBC_SETTING(interferer_bandwidth_hz, "Interferer Bandwidth (Hz)",
                      "its width or symbol rate; 0 is our symbol rate")
            .flag("--interferer-bandwidth").within(0, highest_hz).with("interferer_db"),
        OSTBC_SETTING(neighbour_db, "Neighbour (dB)",
                      "a signal in a nearby channel, this far over ours before the radio's "
                      "filter; -inf is off")
            .flag("--neighbour").within(lowest_db, highest_db),
        OSTBC_SETTING(neighbour_hz, "Neighbour Frequency (Hz)",
                      "its offset from our carrier, up to 1.5 times the sample rate")
            .flag("--neighbour-freq").with("neighbour_db"),
        OSTBC_SETTING(neighbour_bandwidth_hz, "Neighbour Bandwidth (Hz)",
                      "its width; 0 is our symbol rate")
            .flag("--neighbour-bandwidth").within(0, highest_hz).with("neighbour_db"),
        OSTBC_SETTING(impulse_db, "Impulses (dB)",
                      "single samples of noise, this far over the signal; -inf is off")
            .flag("--impulses").within(lowest_db, highest_db),
        OSTBC_SETTING(impulse_rate_hz, "Impulse Rate (Hz)", "how many come in a second")
            .flag("--impulse-rate").within(0, highest_hz).with("impulse_db"),
        OSTBC_SETTING(noise_burst_db, "Noise Bursts (dB)",
                      "bursts of noise, this far over the signal while on; -inf is off")
            .flag("--noise-bursts").within(lowest_db, highest_db),
        OSTBC_SETTING(noise_burst_s, "Noise Burst Length (s)", "the length of each")
            .flag("--noise-burst-length").within(0, longest_s).with("noise_burst_db"),
        OSTBC_SETTING(noise_burst_rate_hz, "Noise Burst Rate (Hz)", "how many come in a second")
            .flag("--noise-burst-rate").within(0, highest_hz).with("noise_burst_db"),
    };
}

table oscillators()
{
    return {
        OSTBC_SETTING(tx_cfo_hz, "TX Frequency Offsets (Hz)",
                      "a further frequency offset for each transmit board or antenna")
            .flag("--tx-cfo"),
        OSTBC_SETTING(rx_cfo_hz, "RX Frequency Offsets (Hz)",
                      "a further frequency offset for each receive board or antenna")
            .flag("--rx-cfo"),
        OSTBC_SETTING(tx_phase_noise_hz, "TX Phase Noise (Hz)",
                      "the linewidth of each transmit board's free-running oscillator")
            .flag("--tx-phase-noise").within(0, highest_hz),
        OSTBC_SETTING(rx_phase_noise_hz, "RX Phase Noise (Hz)",
                      "the linewidth of each receive board's free-running oscillator")
            .flag("--rx-phase-noise").within(0, highest_hz),
        OSTBC_SETTING(tx_jitter_deg, "TX Phase Jitter (deg)",
                      "the RMS phase, in degrees, of each transmit board's locked oscillator")
            .flag("--tx-jitter").within(0, 180),
        OSTBC_SETTING(rx_jitter_deg, "RX Phase Jitter (deg)",
                      "the RMS phase, in degrees, of each receive board's locked oscillator")
            .flag("--rx-jitter").within(0, 180),
        OSTBC_SETTING(jitter_bandwidth_hz, "Jitter Bandwidth (Hz)",
                      "the loop bandwidth of the locked oscillators")
            .flag("--jitter-bandwidth").within(0, highest_hz),
    };
}

table radio()
{
    return {
        OSTBC_SETTING(gain_step_db, "Gain Step (dB)",
                      "the receiver's gain is this much too high when a burst arrives")
            .flag("--gain-step").within(-highest_db, highest_db),
        OSTBC_SETTING(gain_step_s, "Gain Step Time (s)", "it stays so for this long")
            .flag("--gain-step-time").within(0, longest_s).with("gain_step_db"),
        OSTBC_SETTING(gain_settling_s, "Gain Settling (s)",
                      "it then returns with this time constant; 0 is at once")
            .flag("--gain-settling").within(0, longest_s).with("gain_step_db"),
        OSTBC_SETTING(lo_leakage_db, "LO Leakage (dB)",
                      "each transmit antenna's carrier, relative to its signal; -inf is off")
            .flag("--lo-leakage").within(lowest_db, highest_db),
        OSTBC_SETTING(tx_iq_image_db, "TX I/Q Image (dB)",
                      "the transmitter's I/Q image, relative to the signal; -inf is off")
            .flag("--tx-iq-image").within(lowest_db, 0),
        OSTBC_SETTING(rx_iq_image_db, "RX I/Q Image (dB)",
                      "the receiver's I/Q image, relative to the signal; -inf is off")
            .flag("--rx-iq-image").within(lowest_db, 0),
        OSTBC_SETTING(droop_db, "Filter Droop (dB)",
                      "a CIC interpolator's loss at half the sample rate; 4 stages lose 15.7")
            .flag("--droop").within(0, 40),
    };
}

// clang-format on

bool is_same(const setting<config>& entry, const config& a, const config& b)
{
    return std::visit(
        [&](auto field) {
            if constexpr (std::is_same_v<decltype(field), matrix config::*>)
                return std::equal((a.*field).data(), (a.*field).data() + (a.*field).size(),
                                  (b.*field).data(), (b.*field).data() + (b.*field).size());
            else
                return a.*field == b.*field;
        },
        entry.field);
}

template <typename T>
void check(const setting<config>& entry, const T& value)
{
    if constexpr (std::is_same_v<T, std::vector<double>>) {
        for (const double element : value)
            check(entry, element);
    } else if constexpr (std::is_same_v<T, std::string>) {
        if (!entry.choices.empty())
            require_choice(entry.name, value, entry.choices);
    } else if constexpr (std::is_arithmetic_v<T>) {
        if (entry.range)
            require_range(entry.name, value, entry.range->first, entry.range->second);
    }
}

} // namespace

const table& channel_settings()
{
    static const table all = [] {
        table rows;
        add_group(rows, "General", general());
        add_group(rows, "Paths", paths());
        add_group(rows, "Impairments", impairments());
        add_group(rows, interference_group, interference());
        add_group(rows, oscillator_group, oscillators());
        add_group(rows, radio_group, radio());
        return rows;
    }();
    return all;
}

bool is_fault(const setting<config>& entry)
{
    return entry.group == interference_group || entry.group == oscillator_group ||
           entry.group == radio_group;
}

void check_faults(const config& settings)
{
    const config defaults;
    for (const auto& entry : channel_settings())
        if (is_fault(entry) && !is_same(entry, settings, defaults))
            std::visit([&](auto field) { check(entry, settings.*field); }, entry.field);
}

bool have_same_faults(const config& a, const config& b)
{
    return std::all_of(
        channel_settings().begin(), channel_settings().end(),
        [&](const auto& entry) { return !is_fault(entry) || is_same(entry, a, b); });
}

void copy_faults(const config& from, config& to)
{
    for (const auto& entry : channel_settings())
        if (is_fault(entry))
            std::visit([&](auto field) { to.*field = from.*field; }, entry.field);
}

} // namespace gr::ostbc
