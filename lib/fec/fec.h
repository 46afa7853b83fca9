// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::ostbc {

//! One choice of the setting `fec`.
struct fec_scheme {
    std::string name;
    unsigned frame_version; //!< of the frame that carries it
    unsigned header_code;   //!< its number in that frame's header
};

const std::vector<fec_scheme>& fec_schemes();

//! In any letter case; the error lists the names.
const fec_scheme& parse_fec(const std::string& name);

} // namespace gr::ostbc
