// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include <gnuradio/ostbc/decoder.h>
#include <gnuradio/ostbc/demapper.h>
#include <gnuradio/ostbc/encoder.h>
#include <gnuradio/ostbc/power_meter.h>

namespace gr::ostbc::bindings {
namespace {

void bind_power_meter(py::module_& m)
{
    py::class_<power_report>(
        m, "power_report",
        "Measured power balance: lists have an entry per antenna; ratios are linear.")
        .def_readonly("samples", &power_report::samples)
        .def_readonly("mean_power", &power_report::mean_power)
        .def_readonly("peak_to_average", &power_report::peak_to_average)
        .def_readonly("average_to_min", &power_report::average_to_min)
        .def_readonly("zero_probability", &power_report::zero_probability)
        .def_readonly("clipped", &power_report::clipped)
        .def_readonly("imbalance_db", &power_report::imbalance_db);

    py::class_<power_meter, gr::sync_block, gr::block, gr::basic_block, power_meter::sptr>(
        m, "power_meter",
        "Measures the power balance of a stream per antenna. After each `window` samples, the "
        "message port 'stats' gives a dictionary of power_report's fields.")
        .def(py::init(&power_meter::make), "antennas"_a, "window"_a = 65536,
             "clip_level"_a = 1.0)
        .def("stats", &power_meter::stats, "The last full window, or what has come so far.")
        .def("totals", &power_meter::totals, "Everything since the start or reset().")
        .def("reset", &power_meter::reset, "Forgets all samples.");
}

} // namespace

void bind_streaming(py::module_& m)
{
    py::class_<encoder, gr::block, gr::basic_block, encoder::sptr>(
        m, "encoder",
        "Space-time encoder: symbols in, a stream per antenna out. With `vlen`, each "
        "subcarrier "
        "is coded across items. Length tags are rescaled, and a burst's last codeword is "
        "padded.")
        .def(py::init([](const py::object& c, int vlen, bool normalize, const std::string& key,
                         const std::string& backend) {
                 return encoder::make(to_code(c), vlen, normalize, key, backend);
             }),
             "code"_a, "vlen"_a = 1, "normalize"_a = true, "length_tag_key"_a = "packet_len",
             "backend"_a = "simd");

    py::class_<decoder, gr::block, gr::basic_block, decoder::sptr>(
        m, "decoder",
        "Linear ML decoder: a stream per receive antenna in; symbols and, optionally, gain "
        "out. "
        "The channel comes from set_channel, 'csi' messages or tags, or a further input per "
        "receive antenna whose items hold antennas * vlen gains.")
        .def(py::init([](const py::object& c, int rx_antennas, int vlen, bool normalize,
                         const std::string& key, const std::string& backend) {
                 return decoder::make(to_code(c), rx_antennas, vlen, normalize, key, backend);
             }),
             "code"_a, "rx_antennas"_a = 1, "vlen"_a = 1, "normalize"_a = true,
             "length_tag_key"_a = "packet_len", "backend"_a = "simd")
        .def(
            "set_channel",
            [](decoder& self, const array_of<gr_complex>& h) {
                self.set_channel(flattened(h));
            },
            "h"_a, "h is (rx, antennas) or (rx, antennas, vlen).")
        .def("rejected_channels", &decoder::rejected_channels,
             "Messages and tags that held no channel of the right size.");

    py::class_<demapper, gr::block, gr::basic_block, demapper::sptr>(
        m, "demapper",
        "Symbols and, optionally, gain in; bits out, the most significant first. Soft bits are "
        "max-log values of log P(1)/P(0) for a noise variance of noise_power / gain. A list of "
        "points or a gr-digital constellation is used at its own scale, as Chunks to Symbols "
        "uses it.")
        .def(py::init([](const py::object& points, bool soft, double noise_power, int vlen,
                         const std::string& key) {
                 if (py::isinstance<py::str>(points) || py::isinstance<constellation>(points))
                     return demapper::make(to_constellation(points), soft, noise_power, vlen,
                                           key);
                 return demapper::make(to_points(points), soft, noise_power, vlen, key);
             }),
             "constellation"_a = "qpsk", "soft"_a = false, "noise_power"_a = 1.0, "vlen"_a = 1,
             "length_tag_key"_a = "packet_len")
        .def("set_noise_power", &demapper::set_noise_power, "noise_power"_a)
        .def("noise_power", &demapper::noise_power);

    bind_power_meter(m);
}

} // namespace gr::ostbc::bindings
