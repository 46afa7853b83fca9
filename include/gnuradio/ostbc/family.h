// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

//! An amicable family: square matrices that satisfy the paper's conditions (4)(i) to (iii).
class OSTBC_API family
{
public:
    //! Throws, naming the condition and the matrices, if they are no such family.
    family(matrices A, matrices B);

    const matrices& A() const { return d_A; }
    const matrices& B() const { return d_B; }
    int order() const { return d_A.front().rows(); }
    design_type type() const;

    //! Whether (4)(0) holds too, which makes it an amicable orthogonal design.
    bool is_design() const;

    //! Symbol i rides on A_i and B_i. Unless the type is constant, all get unit gain.
    code to_code(const std::string& name = "custom") const;

private:
    matrices d_A;
    matrices d_B;
};

/*!
 * \brief Construction 1: four times the order, four more variables.
 *
 * \p M and \p N default to the paper's (6). They must satisfy conditions (5), save (5)(0) and
 * (5)(iv), without which the result is a family but no design.
 */
OSTBC_API family construction1(const family& seed, const matrices& M = {},
                               const matrices& N = {});

//! Construction 2: twice the order, two more variables.
OSTBC_API family construction2(const family& seed);

} // namespace gr::ostbc
