// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include <gnuradio/ostbc/differential_decoder.h>
#include <gnuradio/ostbc/differential_encoder.h>

namespace gr::ostbc::bindings {

void bind_differential(py::module_& m)
{
    py::class_<differential_encoder, gr::block, gr::basic_block, differential_encoder::sptr>(
        m, "differential_encoder",
        "Differential encoder for a square code: PSK symbols in, a stream per antenna out. "
        "The stream and each burst begin with a reference block of `slots` samples.")
        .def(py::init([](const py::object& c, const std::string& key) {
                 return differential_encoder::make(to_code(c), key);
             }),
             "code"_a, "length_tag_key"_a = "packet_len");

    py::class_<differential_decoder, gr::block, gr::basic_block, differential_decoder::sptr>(
        m, "differential_decoder",
        "Differential decoder: a stream per receive antenna in; symbols and, optionally, "
        "gain out. It needs no channel knowledge.")
        .def(py::init([](const py::object& c, int rx_antennas, const std::string& key) {
                 return differential_decoder::make(to_code(c), rx_antennas, key);
             }),
             "code"_a, "rx_antennas"_a = 1, "length_tag_key"_a = "packet_len");
}

} // namespace gr::ostbc::bindings
