// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/search/descent.h"

#include <Eigen/LU>

#include <deque>

namespace gr::ostbc {
namespace {

// Both only choose a step: U and V stay unitary in double precision.
constexpr size_t remembered_steps = 8;
constexpr double least_progress = 2e-7;

//! Skew-Hermitian X and Y side by side: the direction exp(X) G exp(Y).
using direction = candidate;

double dot(const direction& a, const direction& b)
{
    return a.conjugate().cwiseProduct(b).sum().real();
}

//! Cayley's transform: unitary, and exp(X) to second order.
candidate turn(const candidate& skew)
{
    const candidate identity = candidate::Identity(skew.rows(), skew.rows());
    return candidate(identity - skew / 2).partialPivLu().solve(identity + skew / 2);
}

template <typename Matrix>
Matrix transformed(const Matrix& c, const Matrix& left, const Matrix& right)
{
    const Matrix rows_mixed = left * c;
    Matrix result(c.rows(), c.cols());
    for (Eigen::Index first = 0; first < c.cols(); first += c.rows())
        result.middleCols(first, c.rows()).noalias() =
            rows_mixed.middleCols(first, c.rows()) * right;
    return result;
}

rough_candidate rough(const candidate& c) { return c.cast<std::complex<float>>(); }

struct position {
    candidate left;
    candidate right;
    double value = 0;
    direction slope;

    void evaluate(const rough_candidate& start, const objective& goal)
    {
        const auto order = start.rows();
        const rough_candidate c = transformed(start, rough(left), rough(right));
        rough_candidate gradient;
        value = goal.evaluate(c, &gradient);
        const rough_candidate x = gradient * c.adjoint();
        rough_candidate y = rough_candidate::Zero(order, order);
        for (Eigen::Index first = 0; first < c.cols(); first += order)
            y.noalias() +=
                c.middleCols(first, order).adjoint() * gradient.middleCols(first, order);
        slope.resize(order, 2 * order);
        slope.leftCols(order) = (x - x.adjoint()).cast<std::complex<double>>() / 2;
        slope.rightCols(order) = (y - y.adjoint()).cast<std::complex<double>>() / 2;
    }

    position moved(const direction& step) const
    {
        return {turn(step.leftCols(step.rows())) * left,
                right * turn(step.rightCols(step.rows())),
                0,
                {}};
    }
};

struct past_step {
    direction step;
    direction slope_change;
    double curvature;
};

//! The two-loop recursion of L-BFGS.
direction proposal(const direction& slope, const std::deque<past_step>& history)
{
    direction step = -slope;
    std::vector<double> along(history.size());
    for (size_t i = history.size(); i-- > 0;) {
        along[i] = dot(history[i].step, step) / history[i].curvature;
        step -= along[i] * history[i].slope_change;
    }
    if (!history.empty())
        step *= history.back().curvature / history.back().slope_change.squaredNorm();
    for (size_t i = 0; i < history.size(); i++)
        step += (along[i] - dot(history[i].slope_change, step) / history[i].curvature) *
                history[i].step;
    return step;
}

} // namespace

candidate scrambled(const candidate& c, double distance, std::mt19937_64& random)
{
    // The standard fixes the generator's numbers, but not those of its distributions.
    const auto uniform = [&] { return (random() >> 11) * 0x1p-52 - 1; };
    const auto random_turn = [&] {
        candidate x(c.rows(), c.rows());
        for (Eigen::Index i = 0; i < x.size(); i++)
            x(i) = {uniform(), uniform()};
        return turn((x - x.adjoint()) * (2 * distance / std::sqrt(c.rows())));
    };
    const candidate left = random_turn();
    return transformed(c, left, random_turn());
}

candidate descended(const candidate& start, const objective& goal, int most_steps,
                    const std::function<void()>& on_step)
{
    const rough_candidate origin = rough(start);
    const candidate identity = candidate::Identity(start.rows(), start.rows());
    position here = {identity, identity, 0, {}};
    here.evaluate(origin, goal);
    std::deque<past_step> history;
    for (int count = 0; count < most_steps; count++) {
        on_step();
        direction step = proposal(here.slope, history);
        position next;
        // Armijo's rule.
        for (int halvings = 0; halvings < 12; halvings++, step /= 2) {
            next = here.moved(step);
            next.evaluate(origin, goal);
            if (next.value < here.value + 1e-4 * dot(here.slope, step))
                break;
        }
        if (!(next.value < here.value - least_progress))
            break;
        const direction change = next.slope - here.slope;
        if (const double curvature = dot(step, change); curvature > 0)
            history.push_back({step, change, curvature});
        if (history.size() > remembered_steps)
            history.pop_front();
        here = std::move(next);
    }
    return transformed(start, here.left, here.right);
}

} // namespace gr::ostbc
