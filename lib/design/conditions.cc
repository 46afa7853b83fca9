// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/limits.h>

#include "design/linear_algebra.h"
#include "support/require.h"

#include <fmt/ranges.h>

#include <algorithm>

namespace gr::ostbc {
namespace {

// Relative; lets through matrices that passed through single precision.
constexpr double tolerance = 1e-6;
// A wrong input can fail on every pair, and each pair costs a matrix product.
constexpr size_t most_per_condition = 8;
constexpr size_t most_paired_after_failure = 32;

struct member {
    std::string name;
    char side;
    Eigen::Map<const eigen_matrix> value;
    double gain;
};

//! Conditions (2), (4) and (5) share their parts (i) to (iii).
class checker
{
public:
    checker(const char* number, char left, const matrices& lefts, char right,
            const matrices& rights)
        : d_number(number)
    {
        add(left, lefts);
        add(right, rights);
    }

    const member& first() const { return d_members.front(); }
    std::vector<violation> result() { return std::move(d_found); }

    template <typename Holds>
    void each(const char* part, const char* complaint, Holds holds)
    {
        const size_t stop = d_found.size() + most_per_condition;
        for (const member& m : d_members)
            if (d_found.size() < stop && !holds(m))
                report(part, {m.name}, complaint);
    }

    void disjoint()
    {
        pairs("0", true, "have a nonzero entry in the same place",
              [](auto& a, auto& b) { return a.cwiseProduct(b).norm(); });
    }

    void amicable()
    {
        each("i", "its columns are not orthogonal with equal, nonzero power",
             [](const member& m) {
                 const auto order = m.value.cols();
                 const eigen_matrix gram = product(m.value, m.value);
                 return m.gain > 0 &&
                        (gram - m.gain * eigen_matrix::Identity(order, order)).norm() <=
                            tolerance * m.gain * std::sqrt(order);
             });
        // Matrices that fail (i) can pass on every pair, so no early stop would bound the work.
        if (!d_found.empty() && d_members.size() > most_paired_after_failure)
            return;
        pairs("ii", true, "X^H Y + Y^H X is not zero", [](auto& a, auto& b) {
            const eigen_matrix p = product(a, b);
            return (p + p.adjoint()).norm();
        });
        pairs("iii", false, "X^H Y - Y^H X is not zero", [](auto& a, auto& b) {
            const eigen_matrix p = product(a, b);
            return (p - p.adjoint()).norm();
        });
    }

    void equal_gains()
    {
        for (const member& m : d_members)
            if (std::abs(m.gain - first().gain) > tolerance * first().gain)
                return report("i", {first().name, m.name},
                              fmt::format("their gains differ ({:.7g} and {:.7g}); scale all "
                                          "symbols to the same power",
                                          first().gain, m.gain));
    }

private:
    static eigen_matrix product(const eigen_matrix& a, const eigen_matrix& b)
    {
        return a.adjoint() * b;
    }

    void add(char side, const matrices& list)
    {
        require(!list.empty() && list.size() <= limits::slots,
                "{} must hold 1 to {} matrices, not {}", side, limits::slots, list.size());
        for (size_t i = 0; i < list.size(); i++) {
            const matrix& m = list[i];
            const std::string name = side + std::to_string(i + 1);
            require_range("the number of slots (rows)", m.rows(), 1, limits::slots);
            require_range("the number of antennas (columns)", m.cols(), 1, limits::antennas);
            require(std::isfinite(gain_of(m)), "{} has an entry that is not finite", name);
            d_members.push_back({name, side, view(m), gain_of(m)});
            require(m.rows() == first().value.rows() && m.cols() == first().value.cols(),
                    "{} is {}x{} but {} is {}x{}", name, m.rows(), m.cols(), first().name,
                    first().value.rows(), first().value.cols());
        }
    }

    template <typename Residual>
    void pairs(const char* part, bool same_side, const char* complaint, Residual residual)
    {
        const size_t stop = d_found.size() + most_per_condition;
        for (auto a = d_members.begin(); a != d_members.end(); ++a)
            for (auto b = a + 1; b != d_members.end() && d_found.size() < stop; ++b) {
                const double size = std::sqrt(a->gain) * std::sqrt(b->gain * a->value.cols());
                if ((a->side == b->side) == same_side &&
                    !(residual(a->value, b->value) <= tolerance * size))
                    report(part, {a->name, b->name}, complaint);
            }
    }

    void report(const char* part, const std::vector<std::string>& names, const std::string& why)
    {
        const std::string condition = fmt::format("({})({})", d_number, part);
        d_found.push_back({condition, names,
                           fmt::format("condition {} fails for {}: {}", condition,
                                       fmt::join(names, " and "), why)});
    }

    const char* d_number;
    std::vector<member> d_members;
    std::vector<violation> d_found;
};

} // namespace

std::vector<violation> check_code(const matrices& A, const matrices& B)
{
    checker check("2", 'A', A, 'B', B);
    require(A.size() == B.size(), "a code needs as many A as B matrices, not {} and {}",
            A.size(), B.size());
    check.amicable();
    check.equal_gains();
    return check.result();
}

std::vector<violation> check_design(const matrices& A, const matrices& B)
{
    checker check("4", 'A', A, 'B', B);
    require(A[0].rows() == A[0].cols(), "the matrices of a family must be square, not {}x{}",
            A[0].rows(), A[0].cols());
    check.amicable();
    check.disjoint();
    return check.result();
}

std::vector<violation> check_construction(const matrices& M, const matrices& N)
{
    checker check("5", 'M', M, 'N', N);
    require(M.size() == 3 && N.size() == 3 && M[0].rows() == 4 && M[0].cols() == 4,
            "Construction 1 needs three M and three N matrices, each 4x4");
    check.amicable();
    check.each("v", "it is not skew-Hermitian", [](const member& m) {
        return (m.value + m.value.adjoint()).norm() <= tolerance * m.value.norm();
    });
    check.disjoint();
    check.each("iv", "its diagonal is not zero", [](const member& m) {
        return m.value.diagonal().norm() <= tolerance * m.value.norm();
    });
    return check.result();
}

} // namespace gr::ostbc
