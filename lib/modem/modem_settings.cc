// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/modem_settings.h"

#include "fec/fec.h"

#include <gnuradio/ostbc/constellation.h>

namespace gr::ostbc {
namespace {

using config = modem_config;
using table = setting_table<config>;

// clang-format off

table both_ends()
{
    const std::vector<std::string> ofdm = {"ofdm", "dft-ofdm"};
    return {
        OSTBC_SETTING(waveform, "Waveform", "single carrier, OFDM or DFT-spread OFDM")
            .flag("--waveform").one_of({"sc", "ofdm", "dft-ofdm"}),
        OSTBC_SETTING(samples_per_symbol, "Samples per Symbol", "sc: samples per symbol, 2 to 64")
            .flag("--sps").within(2, 64).only({"sc"}),
        OSTBC_SETTING(rolloff, "Roll-off", "sc: of the pulse, 0.2 to 1")
            .flag("--rolloff").only({"sc"}),
        OSTBC_SETTING(fft_size, "FFT Size", "OFDM: a power of two from 64 to 2048")
            .flag("--fft-size").within(64, 2048).only(ofdm),
        OSTBC_SETTING(cyclic_prefix, "Cyclic Prefix (0 = Auto)",
                      "OFDM: samples; a quarter of the FFT unless set")
            .flag("--cyclic-prefix").within(1, 1024).only(ofdm),
        OSTBC_SETTING(guard_carriers, "Guard Carriers (0 = Auto)",
                      "OFDM: carriers without data; 3/16 of the FFT unless set")
            .flag("--guard-carriers").within(1, 2048).only(ofdm),
    };
}

table sending_end()
{
    return {
        OSTBC_SETTING(constellation, "Constellation", "one of constellations()")
            .one_of(constellations()),
        OSTBC_SETTING(fec, "Error Correction", "the error-correcting code and its rate")
            .flag("--fec").one_of(fec_names()),
        OSTBC_SETTING(amplitude, "Amplitude", "the most that I or Q can reach")
            .flag("--amplitude"),
        OSTBC_SETTING(trim_db, "Trims (dB)", "a gain per antenna"),
        OSTBC_SETTING(padding_samples, "Padding (samples)", "zeros on each side of a burst")
            .flag("--padding").within(0, 1e7),
        OSTBC_SETTING(length_tag_key, "Length Tag Key", "of the tag at the start of each burst"),
        OSTBC_SETTING(queue_bytes, "Queue (bytes)", "the most that may wait to be sent"),
        OSTBC_SETTING(peak_reduction, "Peak Reduction",
                      "cancel each antenna's peaks, and raise the mean power into the room won")
            .flag("--peak-reduction"),
        OSTBC_SETTING(continuous, "Continuous", "send zeros between bursts"),
        OSTBC_SETTING(stream_input, "Stream Input",
                      "take a byte stream with length tags, and hold its source back"),
    };
}

table receiving_end()
{
    return {
        OSTBC_SETTING(sample_rate, "Sample Rate", "for results in hertz and seconds"),
        OSTBC_SETTING(ideal, "Receiver", "use mimo_channel's truth tags, not estimates"),
        OSTBC_SETTING(threads, "Threads", "the threads that decode frames, 1 to 64")
            .flag("--threads").within(1, 64),
    };
}

// clang-format on

} // namespace

std::vector<std::string> fec_names()
{
    std::vector<std::string> names;
    for (const fec_scheme& scheme : fec_schemes())
        names.push_back(scheme.name);
    return names;
}

const table& modem_settings()
{
    static const table all = [] {
        table rows;
        add_group(rows, "Waveform", both_ends());
        add_group(rows, "Transmitter", sending_end());
        add_group(rows, "Receiver", receiving_end());
        add_group(rows, "General",
                  {OSTBC_SETTING(backend, "Back End", "the kernels that encode and combine")
                       .one_of({"simd", "volk"})});
        return rows;
    }();
    return all;
}

} // namespace gr::ostbc
