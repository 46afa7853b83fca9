// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

#include <string_view>

namespace gr::ostbc {

//! What a code file says, before anything is checked.
struct written_code {
    std::string name; //!< empty if it gives none
    matrices A;
    matrices B;
    std::vector<double> rotation_deg; //!< empty if it gives none

    std::vector<std::string> symbol_names; //!< empty if they are x1, x2, ...
    std::vector<std::string> notes;        //!< where the code is not quite what the file says
};

// Both take plain_text(), and throw std::invalid_argument.
written_code parse_codeword(std::string_view text);
written_code parse_code_json(std::string_view text);

//! Nothing if there is no such file.
std::optional<code> read_code_file(const std::string& path);

} // namespace gr::ostbc
