// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/search/candidate.h"

#include "design/linear_algebra.h"
#include "support/numbers.h"

#include <gnuradio/ostbc/conditions.h>

#include <algorithm>
#include <numeric>

namespace gr::ostbc {
namespace {

using complex = std::complex<double>;

std::pair<matrices, matrices> dispersion_of(const candidate& c, int antennas)
{
    matrices A;
    matrices B;
    const auto order = c.rows();
    for (Eigen::Index first = 0; first < c.cols(); first += 2 * order) {
        A.push_back(to_matrix(c.middleCols(first, antennas)));
        B.push_back(to_matrix(c.middleCols(first + order, antennas) * -j));
    }
    return {A, B};
}

//! The phase of an entry's first large coefficient, if it has one.
std::optional<complex> leading_phase(const candidate& c, int row, int column)
{
    const auto order = c.rows();
    for (Eigen::Index at = column; at < c.cols(); at += order)
        if (std::norm(c(row, at)) * order > 0.4)
            return c(row, at) / std::abs(c(row, at));
    return std::nullopt;
}

//! Makes the leading phase 1 along a spanning forest of rows and columns.
void remove_phases(candidate& c, int antennas)
{
    const int order = c.rows();
    std::vector<bool> row_done(order);
    std::vector<bool> column_done(antennas);
    std::vector<int> rows;
    for (int root = 0; root < order; root++) {
        if (!row_done[root])
            rows.push_back(root);
        row_done[root] = true;
        while (!rows.empty()) {
            const int row = rows.back();
            rows.pop_back();
            for (int column = 0; column < antennas; column++) {
                const auto phase = leading_phase(c, row, column);
                if (column_done[column] || !phase)
                    continue;
                column_done[column] = true;
                for (Eigen::Index at = column; at < c.cols(); at += order)
                    c.col(at) *= std::conj(*phase);
                for (int other = 0; other < order; other++)
                    if (const auto turn = leading_phase(c, other, column);
                        turn && !row_done[other]) {
                        c.row(other) *= std::conj(*turn);
                        row_done[other] = true;
                        rows.push_back(other);
                    }
            }
        }
    }
}

complex rounded(complex z, double power_step)
{
    constexpr double h = M_SQRT1_2;
    constexpr complex eighths[] = {{1, 0},  {h, h},   {0, 1},  {-h, h},
                                   {-1, 0}, {-h, -h}, {0, -1}, {h, -h}};
    return eighths[std::lround(std::arg(z) * 4 / pi + 8) % 8] *
           std::sqrt(std::round(std::norm(z) / power_step) * power_step);
}

//! Puts rows together whose entries use the same parts of symbols, which encodes faster.
void group_rows(candidate& c)
{
    const Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> used = c.array() != 0.0;
    Eigen::Array<bool, 1, Eigen::Dynamic> so_far = used.row(0);
    std::vector<int> rows(c.rows());
    std::iota(rows.begin(), rows.end(), 0);
    const auto adds_less = [&](int a, int b) {
        return (used.row(a) || so_far).count() < (used.row(b) || so_far).count();
    };
    const candidate original = c;
    for (Eigen::Index row = 0; row < c.rows(); row++) {
        const auto next = std::min_element(rows.begin(), rows.end(), adds_less);
        c.row(row) = original.row(*next);
        so_far = so_far || used.row(*next);
        rows.erase(next);
    }
}

//! Takes the rounding error out of 1/2, 1/sqrt(2) and their like.
double tidied(double value)
{
    constexpr double steps = 4096;
    const double root =
        std::copysign(std::sqrt(std::round(value * value * steps) / steps), value);
    return std::abs(value - root) < 1e-14 ? root : value;
}

} // namespace

candidate to_candidate(const code& square)
{
    const int order = square.slots();
    const double scale = 1 / std::sqrt(gain_of(square.A()[0]));
    candidate c(order, 2 * square.symbols() * order);
    for (int i = 0; i < square.symbols(); i++) {
        c.middleCols(2 * i * order, order) = view(square.A()[i]) * scale;
        c.middleCols((2 * i + 1) * order, order) = view(square.B()[i]) * (j * scale);
    }
    return c;
}

code to_code(const candidate& c, int antennas)
{
    double largest = 0;
    for (Eigen::Index first = 0; first < c.cols(); first += c.rows())
        largest = std::max(largest, c.middleCols(first, antennas).cwiseAbs().maxCoeff());
    const auto [A, B] = dispersion_of(c.unaryExpr([=](complex z) {
        return complex(tidied(z.real() / largest), tidied(z.imag() / largest));
    }),
                                      antennas);
    return code_from_matrices(A, B, "designed");
}

std::optional<candidate> made_exact(candidate c, int antennas)
{
    remove_phases(c, antennas);
    const double power_step = 0.5 / c.rows();
    candidate exact = c.unaryExpr([=](complex z) { return rounded(z, power_step); });
    const auto [A, B] = dispersion_of(exact, antennas);
    if (!check_code(A, B).empty())
        return std::nullopt;
    group_rows(exact);
    return exact;
}

std::vector<gr_complex> outer_points(const constellation& points)
{
    std::vector<gr_complex> sorted = points.points();
    std::sort(sorted.begin(), sorted.end(), [](gr_complex a, gr_complex b) {
        return std::pair(a.real(), a.imag()) < std::pair(b.real(), b.imag());
    });
    // Andrew's monotone chain: the lower half, then the upper.
    std::vector<gr_complex> hull;
    for (int half = 0; half < 2; half++) {
        const size_t start = hull.size();
        for (const gr_complex point : sorted) {
            while (hull.size() >= start + 2 &&
                   (std::conj(hull.back() - hull.end()[-2]) * (point - hull.back())).imag() <
                       1e-6)
                hull.pop_back();
            hull.push_back(point);
        }
        hull.pop_back();
        std::reverse(sorted.begin(), sorted.end());
    }
    return hull;
}

} // namespace gr::ostbc
