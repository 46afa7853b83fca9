// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

//! What only the library may do to a code.
struct code_access {
    static code checked(const matrices& A, const matrices& B, const std::string& name);
    static void clear_type(code& c) { c.d_type.reset(); }
    static void let_rotation_follow_constellation(code& c)
    {
        c.d_rotation_follows_constellation = true;
    }
};

//! The catalogue's code of that name, else the code in that file. The error lists the names.
code find_code(const std::string& name);

} // namespace gr::ostbc
