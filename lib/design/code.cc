// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/code.h>
#include <gnuradio/ostbc/conditions.h>

#include "design/code_access.h"
#include "design/linear_algebra.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

//! The smallest turn that takes the points to each other; a quarter turn if there is none.
double symmetry_deg(const std::vector<gr_complex>& points)
{
    // The points have unit power, and tables often give them with four decimals.
    constexpr float same_point = 1e-3f;
    for (size_t order = points.size(); order > 1; order /= 2) {
        const auto turn = static_cast<gr_complex>(phasor(1.0 / order));
        const auto lands_on_a_point = [&](gr_complex from) {
            return std::any_of(points.begin(), points.end(), [&](gr_complex to) {
                return std::norm(from * turn - to) < same_point * same_point;
            });
        };
        if (std::all_of(points.begin(), points.end(), lands_on_a_point))
            return 360.0 / order;
    }
    return 90;
}

// A scaled design has entries of one magnitude; its type counts them in a column.
std::optional<std::vector<double>> unscaled_gains(const matrices& list)
{
    std::vector<double> gains;
    for (const matrix& m : list) {
        const Eigen::ArrayXXd level = view(m).cwiseAbs() / view(m).cwiseAbs().maxCoeff();
        if ((level > 1e-6 && level < 1 - 1e-6).any())
            return std::nullopt;
        gains.push_back(std::round(level.sum() / m.cols()));
    }
    return gains;
}

} // namespace

code code_access::checked(const matrices& A, const matrices& B, const std::string& name)
{
    for (const violation& v : check_code(A, B))
        require(false, "not an orthogonal code: {}", v.message);
    code c;
    c.d_name = name;
    c.d_A = A;
    c.d_B = B;
    c.d_rotation_deg.assign(A.size(), 0.0);
    const auto f = unscaled_gains(A);
    const auto g = unscaled_gains(B);
    if (f && g)
        c.d_type = {*f, *g};
    return c;
}

code code_from_matrices(const matrices& A, const matrices& B, const std::string& name)
{
    return code_access::checked(A, B, name);
}

code::code(const std::string& name, int antennas, const std::vector<double>& rotation_deg)
    : code(find_code(name))
{
    if (antennas != 0)
        *this = with_antennas(antennas);
    if (!rotation_deg.empty())
        *this = with_rotation(rotation_deg);
}

double code::scale() const
{
    return std::sqrt(slots() / (gain_of(d_A[0]) * symbols() * antennas()));
}

code code::with_antennas(int count) const
{
    require_range("the number of antennas of " + d_name, count, 1, antennas());
    code result = *this;
    for (matrices* list : {&result.d_A, &result.d_B})
        for (matrix& m : *list)
            m = to_matrix(view(m).leftCols(count));
    return result;
}

code code::with_rotation(const std::vector<double>& rotation_deg) const
{
    require(rotation_deg.size() == symbols(),
            "{} has {} symbols, so it needs {} rotations, not {}", d_name, symbols(), symbols(),
            rotation_deg.size());
    for (const double angle : rotation_deg)
        require(std::isfinite(angle), "a rotation must be a finite angle, not {}", angle);
    code result = *this;
    result.d_rotation_deg = rotation_deg;
    result.d_rotation_follows_constellation = false;
    return result;
}

code code::suited_to(const constellation& points) const
{
    // Half the constellation's angle of symmetry keeps x1 and x2 furthest from cancelling.
    code result = *this;
    if (d_rotation_follows_constellation)
        result.d_rotation_deg[1] = symmetry_deg(points.points()) / 2;
    return result;
}

matrix code::codeword(const std::vector<std::complex<double>>& x) const
{
    require(x.size() == symbols(), "a codeword of {} takes {} symbols, not {}", d_name,
            symbols(), x.size());
    eigen_matrix sum = eigen_matrix::Zero(slots(), antennas());
    for (int i = 0; i < symbols(); i++) {
        const auto turned = x[i] * phasor(d_rotation_deg[i] / 360);
        sum += turned.real() * view(d_A[i]) + j * turned.imag() * view(d_B[i]);
    }
    return to_matrix(sum);
}

} // namespace gr::ostbc
