// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/antenna_remedies.h"

#include "kernels/filter.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <Eigen/Eigenvalues>

namespace gr::ostbc {
namespace {

// Noise that is more alike than this on two antennas loses 1 dB or more when they are combined
// as if it were not.
constexpr float least_coherence = 0.2f;
// A direction is dropped if its interference is so many times the signal there. It would add
// under half a decibel, and mislead the synchroniser.
constexpr float hopeless_ratio = 10;
// Without their direction, loud stretches must be within this factor of the rest.
constexpr float quiet_ratio = 3;
// As in the OFDM acquisition, two thirds of the preamble measure frequency best.
constexpr size_t fine_lag = 6;
constexpr double significant_deviations = 4;

// Eigen 3.4 loads a complex float through a pointer to double, which is undefined.
using covariance = Eigen::MatrixXcd;

//! The sum of y y^H.
covariance products(const sample_span& samples, sample_range range)
{
    covariance sum(samples.antennas(), samples.antennas());
    for (int a = 0; a < samples.antennas(); a++)
        for (int b = 0; b <= a; b++) {
            sum(a, b) =
                inner(samples.at(a, range.first), samples.at(b, range.first), range.size());
            sum(b, a) = std::conj(sum(a, b));
        }
    return sum;
}

//! From the weakest to the strongest.
struct directions {
    explicit directions(const covariance& of)
    {
        if (!of.allFinite())
            return;
        const Eigen::SelfAdjointEigenSolver<covariance> solved(of);
        columns = solved.eigenvectors();
        powers = solved.eigenvalues().cast<float>();
    }

    int count() const { return static_cast<int>(powers.size()); }

    float power_along(int n, const covariance& of) const
    {
        return static_cast<float>(columns.col(n).dot(of.lazyProduct(columns.col(n))).real());
    }

    //! The last \p dropped become zero.
    void apply(sample_copy& samples, sample_range range, int dropped, findings& found) const
    {
        auto turned = make_buffers(count(), range.size());
        stream_pointers<const gr_complex> in{};
        std::vector<gr_complex> weights(count());
        found.directions = matrix(count(), count());
        for (int r = 0; r < count(); r++)
            in.pointers[r] = samples.at(r, range.first);
        for (int n = 0; n < count() - dropped; n++) {
            for (int r = 0; r < count(); r++) {
                found.directions(r, n) = columns(r, n);
                weights[r] = std::conj(columns(r, n));
            }
            filter_and_sum(in.get(), count(), weights.data(), 1, range.size(),
                           turned[n].data());
        }
        for (int n = 0; n < count(); n++)
            std::copy(turned[n].begin(), turned[n].end(), samples.at(n, range.first));
        found.dropped_directions = dropped;
        found.changed = true;
    }

    covariance columns;
    Eigen::VectorXf powers;
};

//! Of period \p p, all but the ends, which a timing error or an echo may have made unlike.
sample_range middle_of(const detection& preamble, period_shape shape, size_t p)
{
    const auto period = static_cast<int64_t>(shape.samples());
    const int64_t first = std::llround(preamble.start) + p * period;
    return {first + period / 8, first + period * 7 / 8};
}

struct lag_product {
    gr_complex sum = 0;
    double variance = INFINITY; //!< of its angle, in cycles squared
};

lag_product correlate(const sample_span& samples, int antenna, const detection& preamble,
                      period_shape shape, size_t lag)
{
    lag_product result;
    float power = 0;
    size_t count = 0;
    for (size_t p = 0; p + lag < preamble_periods; p++) {
        const sample_range range = middle_of(preamble, shape, p);
        const gr_complex* early = samples.at(antenna, range.first);
        const gr_complex* late = early + lag * shape.samples();
        result.sum +=
            inner(late, early, range.size()) * (period_signs[p] * period_signs[p + lag]);
        power += (energy(early, range.size()) + energy(late, range.size())) / 2;
        count += range.size() / shape.decimation;
    }
    if (std::isnormal(power))
        result.variance = angle_variance(std::abs(result.sum) / power, count);
    return result;
}

} // namespace

float antenna_coherence(const sample_span& samples, sample_range range)
{
    const auto centred = [&](int a, int b) {
        const gr_complex* x = samples.at(a, range.first);
        const gr_complex* y = samples.at(b, range.first);
        return inner(x, y, range.size()) / static_cast<float>(range.size()) -
               mean(x, range.size()) * std::conj(mean(y, range.size()));
    };
    float largest = 0;
    for (int r = 1; r < samples.antennas(); r++) {
        const float powers = centred(r, r).real() * centred(r - 1, r - 1).real();
        if (std::isnormal(powers))
            largest = std::max(largest, std::norm(centred(r, r - 1)) / powers);
    }
    return largest;
}

void separate_directions(sample_copy& samples, sample_range range, sample_range measured,
                         findings& found)
{
    const directions all(products(samples, measured));
    if (all.count() < 2)
        return;
    const float excess = all.powers[all.count() - 1] - all.powers[0];
    found.note({interferer::kind::co_channel, excess / (measured.size() * all.count())});
    all.apply(samples, range, 0, found);
}

bool reject_burst(sample_copy& samples, sample_range range, const loud_stretches& loud,
                  sample_range frame, findings& found)
{
    covariance during = covariance::Zero(samples.antennas(), samples.antennas());
    size_t count = 0;
    for (const sample_range part : loud.ranges) {
        during += products(samples, part);
        count += part.size();
    }
    const covariance rest = products(samples, frame) - during;
    const directions all(during);
    if (all.count() < 2)
        return false;
    float left = 0;
    float usual = 0;
    for (int n = 0; n + 1 < all.count(); n++) {
        left += all.powers[n] / count;
        usual += all.power_along(n, rest) / (frame.size() - count);
    }
    if (!(left < quiet_ratio * usual))
        return false;
    found.note({interferer::kind::burst, loud.loud_power}, loud.duty);
    all.apply(samples, range, 1, found);
    return true;
}

void reject_by_preamble(sample_copy& samples, sample_range range, const detection& preamble,
                        period_shape shape, findings& found)
{
    sample_copy differences(samples.antennas());
    const gr_complex step = turn(preamble.cfo_cycles * shape.samples());
    for (size_t p = 0; p + 1 < preamble_periods; p++) {
        if (period_signs[p] != period_signs[p + 1])
            continue;
        // Where the sign does not change, the ends are alike too.
        const sample_range part = middle_of(preamble, shape, p);
        differences.add_zeros(part.size());
        for (int r = 0; r < samples.antennas(); r++) {
            const gr_complex* early = samples.at(r, part.first);
            gr_complex* out = differences.at(r, differences.end() - part.size());
            for (size_t n = 0; n < part.size(); n++)
                out[n] = early[n + shape.samples()] - early[n] * step;
        }
    }
    const sample_range all_differences = {0, differences.end()};
    if (!(antenna_coherence(differences, all_differences) > least_coherence))
        return;
    const directions all(products(differences, all_differences) / (2.0 * differences.size()));
    if (all.count() < 2)
        return;

    // The signal in each direction cannot be told from strong interference, so it is taken to
    // be what the cleanest has.
    const sample_range whole = {middle_of(preamble, shape, 0).first,
                                middle_of(preamble, shape, preamble_periods - 1).end};
    const float signal = all.power_along(0, products(samples, whole)) / whole.size();
    int dropped = 0;
    while (dropped + 1 < all.count() &&
           all.powers[all.count() - 1 - dropped] > hopeless_ratio * signal)
        dropped++;

    // A moving channel makes the periods differ too, but is silent before the burst.
    const int last = all.count() - 1;
    const sample_range before = {range.first, (range.first + whole.first) / 2};
    const float excess = all.powers[last] - all.powers[0];
    if (all.power_along(last, products(samples, before)) > excess / 2 * before.size())
        found.note({interferer::kind::co_channel, excess / all.count()});
    all.apply(samples, range, dropped, found);
}

void align_frequencies(sample_copy& samples, sample_range range, detection& preamble,
                       period_shape shape, findings& found)
{
    std::vector<double> cycles; // in fine_lag periods
    std::vector<double> variances;
    const double step = preamble.cfo_cycles * shape.samples();
    for (int r = 0; r < samples.antennas(); r++) {
        const lag_product near = correlate(samples, r, preamble, shape, 1);
        const double coarse = fine_lag * (step + cycles_of(near.sum * turn(-step)));
        const lag_product far = correlate(samples, r, preamble, shape, fine_lag);
        cycles.push_back(coarse + cycles_of(far.sum * turn(-coarse)));
        const bool is_unambiguous =
            significant_deviations * fine_lag * std::sqrt(near.variance) < 0.5;
        variances.push_back(is_unambiguous ? far.variance : INFINITY);
    }
    const size_t best =
        std::min_element(variances.begin(), variances.end()) - variances.begin();
    const double lag = fine_lag * shape.samples();
    for (int r = 0; r < samples.antennas(); r++) {
        const double apart = cycles[r] - cycles[best];
        if (!(std::abs(apart) >
              significant_deviations * std::sqrt(variances[r] + variances[best])))
            continue;
        found.antenna_cycles.resize(samples.antennas());
        found.antenna_cycles[r] = apart / lag;
        found.changed = true;
        preamble.cfo_cycles = cycles[best] / lag;
        rotate(samples.at(r, range.first), range.size(),
               (preamble.start - range.first) * apart / lag, -apart / lag,
               samples.at(r, range.first));
    }
}

} // namespace gr::ostbc
