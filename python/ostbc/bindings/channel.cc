// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "channel/channel_settings.h"

#include <gnuradio/ostbc/mimo_channel.h>

namespace gr::ostbc::bindings {
namespace {

void set_faults(mimo_channel& self, const py::kwargs& settings)
{
    for (const auto& entry : channel_settings())
        if (!is_fault(entry) && settings.contains(entry.name))
            throw py::type_error("set_faults cannot change " + entry.name);
    self.set_faults(with_settings(self.config(), settings));
}

} // namespace

void bind_channel(py::module_& m)
{
    using config = channel_config;
    py::class_<mimo_channel, gr::block, gr::basic_block, mimo_channel::sptr>(
        m, "mimo_channel",
        "A simulated channel: a stream per transmit antenna in, one per receive antenna out. "
        "Further keyword arguments set the fields of channel_config. The true channel goes to "
        "a decoder by `csi_tags`, or by connecting a further output per receive antenna.")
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
        .def("set_amplifier_saturation", &mimo_channel::set_amplifier_saturation, "amplitude"_a)
        .def("set_faults", &set_faults,
             "Changes the given settings of the interference, the oscillators and the radios' "
             "faults.");
}

} // namespace gr::ostbc::bindings
