// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/family.h>
#include <gnuradio/ostbc/limits.h>

#include "design/linear_algebra.h"
#include "support/require.h"

#include <unsupported/Eigen/KroneckerProduct>

namespace gr::ostbc {
namespace {

// The paper writes "seed (x) outer" for what is usually kron(outer, seed).
matrix expand(const matrix& seed, const matrix& outer)
{
    return to_matrix(Eigen::kroneckerProduct(view(outer), view(seed)));
}

void append_expanded(matrices& result, const matrices& seeds, size_t first, int factor)
{
    const matrix identity = to_matrix(eigen_matrix::Identity(factor, factor));
    for (size_t i = first; i < seeds.size(); i++)
        result.push_back(expand(seeds[i], identity));
}

void require_all_but_disjointness(const std::vector<violation>& violations)
{
    for (const violation& v : violations)
        require(v.condition == "(4)(0)" || v.condition == "(5)(0)" || v.condition == "(5)(iv)",
                "{}", v.message);
}

void require_order(int order)
{
    require(order <= limits::antennas, "the result would have order {}; the limit is {}", order,
            limits::antennas);
}

// Equation (6).
const matrices& paper_M()
{
    static const matrices M = {{{0, 1, 0, 0}, {-1, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, -1, 0}},
                               {{0, 0, 1, 0}, {0, 0, 0, -1}, {-1, 0, 0, 0}, {0, 1, 0, 0}},
                               {{0, 0, 0, 1}, {0, 0, 1, 0}, {0, -1, 0, 0}, {-1, 0, 0, 0}}};
    return M;
}

const matrices& paper_N()
{
    static const matrices N = {{{0, 1, 0, 0}, {-1, 0, 0, 0}, {0, 0, 0, -1}, {0, 0, 1, 0}},
                               {{0, 0, 1, 0}, {0, 0, 0, 1}, {-1, 0, 0, 0}, {0, -1, 0, 0}},
                               {{0, 0, 0, 1}, {0, 0, -1, 0}, {0, 1, 0, 0}, {-1, 0, 0, 0}}};
    return N;
}

} // namespace

family::family(matrices A, matrices B) : d_A(std::move(A)), d_B(std::move(B))
{
    require_all_but_disjointness(check_design(d_A, d_B));
}

design_type family::type() const
{
    design_type type;
    for (const matrix& m : d_A)
        type.first.push_back(gain_of(m));
    for (const matrix& m : d_B)
        type.second.push_back(gain_of(m));
    return type;
}

bool family::is_design() const { return check_design(d_A, d_B).empty(); }

code family::to_code(const std::string& name) const
{
    if (check_code(d_A, d_B).empty())
        return code_from_matrices(d_A, d_B, name);
    const auto with_unit_gain = [](matrices list) {
        for (matrix& m : list)
            m = to_matrix(view(m) / std::sqrt(gain_of(m)));
        return list;
    };
    return code_from_matrices(with_unit_gain(d_A), with_unit_gain(d_B), name);
}

family construction1(const family& seed, const matrices& M, const matrices& N)
{
    require_order(4 * seed.order());
    const matrices& used_M = M.empty() ? paper_M() : M;
    const matrices& used_N = N.empty() ? paper_N() : N;
    require_all_but_disjointness(check_construction(used_M, used_N));

    matrices A;
    matrices B;
    for (int i = 0; i < 3; i++) {
        A.push_back(expand(seed.B()[0], used_M[i]));
        B.push_back(expand(seed.A()[0], used_N[i]));
    }
    append_expanded(A, seed.A(), 1, 4);
    append_expanded(B, seed.B(), 1, 4);
    return {A, B};
}

family construction2(const family& seed)
{
    require_order(2 * seed.order());
    const matrix& B1 = seed.B()[0];
    matrices A = {expand(B1, {{0, 1}, {-1, 0}})};
    matrices B = {expand(B1, {{0, 1}, {1, 0}}), expand(B1, {{1, 0}, {0, -1}})};
    append_expanded(A, seed.A(), 0, 2);
    append_expanded(B, seed.B(), 1, 2);
    return {A, B};
}

} // namespace gr::ostbc
