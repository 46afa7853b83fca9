// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/search/butterflies.h"

#include <bitset>
#include <map>

namespace gr::ostbc {
namespace {

//! Differences in the objective below this are rounding.
constexpr double tie = 1e-5;

bool odd(unsigned bits) { return std::bitset<8>(bits).count() % 2; }

/*!
 * \brief The unitary (I + K) / sqrt(2), where K is skew-Hermitian with one entry a row.
 *
 * K joins index i with i ^ partner, with a sign from the bits of i in `signs`. That makes it a
 * Kronecker product of Pauli matrices, as the constructions' own matrices are.
 */
struct butterfly {
    unsigned partner = 0;
    unsigned signs = 0;
    unsigned only_odd_in = 0; //!< if set, indices with even parity in these bits are left alone

    template <typename Real>
    void mix(candidate_of<Real>& c, bool columns) const
    {
        using complex = std::complex<Real>;
        const unsigned order = c.rows();
        const Real keep = M_SQRT1_2;
        const complex unit = odd(partner & signs) ? complex(keep, 0) : complex(0, keep);
        const auto pair = [&](auto first, auto second, complex to_first, complex to_second) {
            for (Eigen::Index i = 0; i < first.size(); i++) {
                const complex a = first(i);
                const complex b = second(i);
                first(i) = keep * a + to_first * b;
                second(i) = keep * b + to_second * a;
            }
        };
        for (unsigned i = 0; i < order; i++) {
            const unsigned k = i ^ partner;
            if (k < i || (only_odd_in && !odd(i & only_odd_in)))
                continue;
            const complex to_i = odd(i & signs) ? -unit : unit;
            const complex to_k = odd(k & signs) ? -unit : unit;
            if (!columns)
                pair(c.row(i), c.row(k), to_i, to_k);
            for (Eigen::Index first = 0; columns && first < c.cols(); first += order)
                pair(c.col(first + i), c.col(first + k), to_i, to_k);
        }
    }
};

double value_of(const candidate& c, const objective& goal)
{
    return goal.evaluate(c.cast<std::complex<float>>(), nullptr);
}

//! The entries of \p row that are not zero, as bits, counted as if it were the first row.
uint64_t support_of(const rough_candidate& c, unsigned row)
{
    uint64_t support = 0;
    for (unsigned column = 0; column < c.cols(); column++)
        if (std::norm(c(row, column)) > tie)
            support |= uint64_t{1} << (column % c.rows() ^ row);
    return support;
}

//! Only if all rows have their zeros in like places can one butterfly fill them all.
bool rows_are_alike(const rough_candidate& c)
{
    const uint64_t first = support_of(c, 0);
    for (unsigned row = 1; row < c.rows(); row++)
        if (support_of(c, row) != first)
            return false;
    return true;
}

} // namespace

std::vector<candidate> half_mixed(const candidate& c, const objective& goal,
                                  const std::function<void()>& on_step)
{
    const rough_candidate start = c.cast<std::complex<float>>();
    std::map<size_t, std::pair<double, butterfly>> best_by_filled;
    for (unsigned half = 2; half < c.rows(); half += 2)
        for (unsigned signs = 0; signs < c.rows(); signs++) {
            on_step();
            const butterfly b = {1, signs, half};
            rough_candidate trial = start;
            b.mix(trial, false);
            b.mix(trial, true);
            if (!rows_are_alike(trial))
                continue;
            const std::pair found = {goal.evaluate(trial, nullptr), b};
            const size_t filled = std::bitset<64>(support_of(trial, 0)).count();
            auto& best = best_by_filled.try_emplace(filled, found).first->second;
            if (found.first < best.first - tie)
                best = found;
        }
    std::vector<candidate> result;
    for (const auto& [filled, best] : best_by_filled) {
        result.push_back(c);
        best.second.mix(result.back(), false);
        best.second.mix(result.back(), true);
    }
    return result;
}

candidate spread_out(candidate c, const objective& goal, const std::function<void()>& on_step)
{
    for (;;) {
        const rough_candidate start = c.cast<std::complex<float>>();
        double lowest = goal.evaluate(start, nullptr);
        std::optional<butterfly> best;
        for (unsigned partner = 1; partner < c.rows(); partner++) {
            on_step();
            // A sign from the partner's lowest bit keeps the coefficients real.
            const butterfly b = {partner, partner & -partner};
            rough_candidate trial = start;
            b.mix(trial, false);
            if (const double value = goal.evaluate(trial, nullptr); value < lowest - tie) {
                lowest = value;
                best = b;
            }
        }
        if (!best)
            return c;
        best->mix(c, false);
    }
}

candidate wandered(const candidate& start, const objective& goal, std::mt19937_64& random)
{
    const unsigned order = start.rows();
    const int steps = 40 * order;
    candidate here = start;
    candidate best = start;
    double value = value_of(start, goal);
    double lowest = INFINITY;
    for (int step = 0; order > 1 && step < steps; step++) {
        const butterfly b = {static_cast<unsigned>(1 + random() % (order - 1)),
                             static_cast<unsigned>(random() % order)};
        candidate trial = here;
        b.mix(trial, random() % 2);
        // The first few steps are taken whatever they cost, to leave the starting point.
        const double tried = value_of(trial, goal);
        if (step < 4 || tried < value + tie) {
            here = std::move(trial);
            value = tried;
        }
        if (step >= 4 && value < lowest - tie) {
            lowest = value;
            best = here;
        }
    }
    return best;
}

} // namespace gr::ostbc
