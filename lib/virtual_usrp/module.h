// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::ostbc::virtual_usrp {

//! The file that this module was loaded from. Loading it has registered the device with UHD.
__attribute__((visibility("default"))) std::string module_path();

} // namespace gr::ostbc::virtual_usrp
