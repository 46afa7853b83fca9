// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

namespace gr::ostbc::bindings {

void bind_transport(py::module_&) {}

} // namespace gr::ostbc::bindings
