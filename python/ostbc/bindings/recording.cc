// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

namespace gr::ostbc::bindings {

void bind_recording(py::module_&) {}

} // namespace gr::ostbc::bindings
