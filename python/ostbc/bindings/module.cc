// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(ostbc_python, m)
{
    // The blocks' base classes are registered there.
    py::module_::import("gnuradio.gr");
    m.attr("__version__") = OSTBC_VERSION;

    using namespace gr::ostbc::bindings;
    bind_codes(m);
    bind_streaming(m);
    bind_differential(m);
    bind_settings(m);
    bind_channel(m);
    bind_modem(m);
    bind_sweep(m);
    bind_recording(m);
    bind_transport(m);
    print_as_fields(m, {"channel_config", "modem_config", "power_report", "received_packet",
                        "rx_counters", "tx_counters"});
}
