// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ostbc/mimo_channel.h>

namespace gr::ostbc::bindings {

void bind_channel(py::module_& m)
{
    using config = channel_config;
    py::class_<config>(m, "channel_config", "Settings of the simulated channel.")
        .def(py::init(
            [](const py::kwargs& settings) { return with_settings(config(), settings); }))
        .def_readwrite("fading", &config::fading, "fixed, rayleigh, rician or doppler")
        .def_readwrite("h", &config::h, "(rx, tx): the fixed matrix, or the line of sight")
        .def_readwrite("block_length", &config::block_length,
                       "samples between draws, outside bursts")
        .def_readwrite("k_factor", &config::k_factor, "line of sight over scatter, linear")
        .def_readwrite("doppler_hz", &config::doppler_hz, "the largest Doppler shift")
        .def_readwrite("multipath", &config::multipath, "flat, exponential, EPA, EVA or ETU")
        .def_readwrite("delay_spread_s", &config::delay_spread_s, "of the exponential profile")
        .def_readwrite("taps", &config::taps, "amplitudes of paths one sample apart")
        .def_readwrite("tx_delay_samples", &config::tx_delay_samples, "per transmit antenna")
        .def_readwrite("snr_db", &config::snr_db,
                       "in the symbol-rate bandwidth, at one antenna")
        .def_readwrite("signal_power", &config::signal_power,
                       "total sent power that snr_db assumes")
        .def_readwrite("samples_per_symbol", &config::samples_per_symbol)
        .def_readwrite("sample_rate", &config::sample_rate)
        .def_readwrite("cfo_hz", &config::cfo_hz, "carrier frequency offset")
        .def_readwrite("clock_offset_ppm", &config::clock_offset_ppm,
                       "positive: a fast transmitter")
        .def_readwrite("delay_samples", &config::delay_samples)
        .def_readwrite("dc", &config::dc, "added to every output")
        .def_readwrite("phase_noise_hz", &config::phase_noise_hz, "3 dB linewidth")
        .def_readwrite("tx_gain_db", &config::tx_gain_db, "per transmit antenna")
        .def_readwrite("rx_gain_db", &config::rx_gain_db, "per receive antenna")
        .def_readwrite("amplifier_saturation", &config::amplifier_saturation, "an amplitude")
        .def_readwrite("amplifier_smoothness", &config::amplifier_smoothness, "Rapp's p")
        .def_readwrite("seed", &config::seed);

    py::class_<mimo_channel, gr::block, gr::basic_block, mimo_channel::sptr>(
        m, "mimo_channel",
        "A simulated channel: a stream per transmit antenna in, one per receive antenna out. "
        "Further keyword arguments set the fields of channel_config. The true channel goes to "
        "a "
        "decoder by `csi_tags`, or by connecting a further output per receive antenna.")
        .def(py::init([](int tx_antennas, int rx_antennas, const config& base, bool csi_tags,
                         bool truth_tags, const std::string& key, const py::kwargs& settings) {
                 return mimo_channel::make(tx_antennas, rx_antennas,
                                           with_settings(base, settings), csi_tags, truth_tags,
                                           key);
             }),
             "tx_antennas"_a, "rx_antennas"_a,
             py::arg_v("config", config(), "channel_config()"), "csi_tags"_a = false,
             "truth_tags"_a = false, "length_tag_key"_a = "packet_len")
        .def("config", &mimo_channel::config, "A copy of the present settings.")
        .def("set_snr_db", &mimo_channel::set_snr_db, "snr_db"_a)
        .def("set_h", &mimo_channel::set_h, "h"_a)
        .def("set_cfo_hz", &mimo_channel::set_cfo_hz, "cfo_hz"_a)
        .def("set_tx_gain_db", &mimo_channel::set_tx_gain_db, "gain_db"_a)
        .def("set_rx_gain_db", &mimo_channel::set_rx_gain_db, "gain_db"_a)
        .def("set_amplifier_saturation", &mimo_channel::set_amplifier_saturation,
             "amplitude"_a);
}

} // namespace gr::ostbc::bindings
