// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/sweep.h"

#include "bindings.h"

namespace gr::ostbc::bindings {

void bind_sweep(py::module_& parent)
{
    using namespace sweep;
    using unlocked = py::call_guard<py::gil_scoped_release>;
    py::module_ m = parent.def_submodule("_sweep", "The batches of `ostbc ber`.");

    py::class_<error_counts>(m, "error_counts")
        .def_readonly("trials", &error_counts::trials)
        .def_readonly("failed_trials", &error_counts::failed_trials)
        .def_readonly("bits", &error_counts::bits)
        .def_readonly("bit_errors", &error_counts::bit_errors)
        .def_readonly("squared_bit_errors", &error_counts::squared_bit_errors);
    m.def("symbol_errors", &symbol_errors, unlocked());
    m.def("packet_errors", &packet_errors, unlocked());
    m.def("bursts", [](const code& c, const modem_config& modem, size_t bytes, size_t samples) {
        array_of<gr_complex> result({static_cast<size_t>(c.antennas()), samples});
        fill_with_bursts(c, modem, bytes, samples, result.mutable_data());
        return result;
    });
    m.def("amplify", [](const channel_config& channel, const array_of<gr_complex>& x) {
        array_of<gr_complex> result(x.size());
        amplify(channel, x.data(), x.size(), result.mutable_data());
        return result;
    });
}

} // namespace gr::ostbc::bindings
