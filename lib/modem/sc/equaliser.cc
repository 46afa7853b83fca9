// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/sc/equaliser.h"

#include "kernels/filter.h"
#include "modem/sc/acquisition.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <Eigen/Cholesky>

namespace gr::ostbc {
namespace {

// The shortest period has 32 slots, of which a channel takes up to 4. That supports no more.
constexpr int taps = 9;
constexpr int centre = taps / 2;
// Fitting nine taps to noise alone gains a few per cent.
constexpr double least_gain = 1.25;
// Each multiplies the error by the ratio of the two largest eigenvalues, which is small.
constexpr int power_iterations = 4;
// Of the mean power: keeps the matrix definite where there is no noise.
constexpr double diagonal_load = 1e-6;

using tap_vector = Eigen::Matrix<std::complex<double>, taps, 1>;
using tap_matrix = Eigen::Matrix<std::complex<double>, taps, taps>;

struct trained_taps {
    tap_vector weights; //!< for noise of power 1
    double sinr_gain;
};

//! Each period has a channel of its own, so motion does no harm. The first has no slots before.
trained_taps train(const training_block& period, const gr_complex* slots)
{
    const size_t order = period.column_slots.size();
    const size_t count = (preamble_periods - 1) * period.size();
    const gr_complex* first = slots + period.size() - centre;
    std::vector<gr_complex> fits(taps * (preamble_periods - 1) * order);
    const size_t per_tap = fits.size() / taps;
    for (size_t n = 0; n < fits.size(); n += order)
        fit_columns(period, first + n / per_tap + n % per_tap / order * period.size(),
                    &fits[n]);

    tap_matrix signal;
    tap_matrix rest;
    for (int a = 0; a < taps; a++)
        for (int b = 0; b < taps; b++) {
            signal(a, b) = inner(&fits[b * per_tap], &fits[a * per_tap], per_tap) *
                           (1.0f * period.size() / order);
            rest(a, b) =
                std::complex<double>(inner(first + b, first + a, count)) - signal(a, b);
        }
    rest.diagonal().array() += diagonal_load * signal(centre, centre).real();

    const auto power = [](const tap_matrix& m, const tap_vector& w) {
        return w.dot(m.lazyProduct(w)).real();
    };
    const tap_vector plain = tap_vector::Unit(centre);
    const Eigen::LLT<tap_matrix> factors(rest);
    tap_vector best = plain;
    for (int n = 0; n < power_iterations; n++)
        best = factors.solve(tap_vector(signal.lazyProduct(best))).normalized();
    const double noise = power(rest, best) / (count - per_tap - taps);
    return {best / std::sqrt(noise), power(signal, best) / power(rest, best) *
                                         power(rest, plain) / power(signal, plain)};
}

} // namespace

bool equalise_slots(const sc_layout& layout, captured_frame& frame)
{
    bool changed = false;
    const size_t count = frame.plan.slots();
    for (int r = 0; r < frame.rx_antennas(); r++) {
        gr_complex* slots = frame.slots[r].data();
        const trained_taps trained = train(layout.period(), slots);
        if (!(trained.sinr_gain > least_gain && trained.weights.allFinite()))
            continue;
        volk::vector<gr_complex> padded(count + taps - 1);
        std::copy_n(slots, count, &padded[centre]);
        gr_complex weights[taps];
        std::copy_n(trained.weights.data(), taps, weights);
        const gr_complex* in = padded.data();
        filter_and_sum(&in, 1, weights, taps, count, slots);
        frame.tuning.gain[r] *= std::sqrt(trained.sinr_gain);
        changed = true;
    }
    return changed;
}

} // namespace gr::ostbc
