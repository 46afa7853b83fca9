// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/matrix.h>

#include <string>

namespace gr::ostbc {

//! One of the paper's conditions that does not hold.
struct violation {
    std::string condition;             //!< as the paper numbers it: "(4)(ii)"
    std::vector<std::string> matrices; //!< those at fault: "A1", "B3"
    std::string message;               //!< both, in a sentence
};

// Each check returns the first few violations, none if all conditions hold, and throws
// std::invalid_argument if the matrices have unequal sizes or entries that are not finite.

//! Conditions (2), for an orthogonal code. Any gain common to all matrices is accepted.
OSTBC_API std::vector<violation> check_code(const matrices& A, const matrices& B);

//! Conditions (4), for an amicable orthogonal design. A family may fail (4)(0) only.
OSTBC_API std::vector<violation> check_design(const matrices& A, const matrices& B);

//! Conditions (5), for the 4x4 matrices of Construction 1.
OSTBC_API std::vector<violation> check_construction(const matrices& M, const matrices& N);

} // namespace gr::ostbc
