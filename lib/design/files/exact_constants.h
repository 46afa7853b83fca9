// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/files/code_file.h"

// Papers and programs print 1/sqrt(2) as 0.7071, and a code with that number is not orthogonal.
// Both remedies say what they did in the code's notes.
namespace gr::ostbc {

//! With each coefficient that is a rounded root, cosine or fraction replaced by its exact
//! value.
written_code with_closed_forms(written_code written);

//! The orthogonal code, if there is one, from which \p written differs only by rounding to four
//! decimals. Zeros stay zeros.
std::optional<written_code> nearest_orthogonal(written_code written);

} // namespace gr::ostbc
