// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/channel_interpolator.h"

#include "modem/vector_math.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::ostbc {
namespace {

// More neighbours than these gain under 0.1 dB on Clarke's spectrum.
constexpr size_t nearest_pilots = 6;
constexpr size_t nearest_decided = 8;
constexpr int most_points = nearest_pilots + nearest_decided;
// The likelihood is taken over about so many stretches of adjacent points, and over one spread
// through the whole frame for each series.
constexpr size_t stretches = 4;

// The rates that are tried: from a change of -21 dB over the frame, which a still model bears,
// to one of -5 dB from a segment to the next, where decisions fail.
constexpr double least_smooth_cycles = 0.02;
constexpr double least_rough_cycles = 0.0006;
constexpr double most_cycles = 0.15;
// The likelihood is flat within these factors of the true rate.
constexpr double smooth_step = 1.8;
constexpr double rough_step = 4;
// Noise alone makes a moving model this much more likely with probability e^-4.
constexpr double motion_evidence = 4;
// With a single observation of each row nothing is known, and a slow walk is assumed.
constexpr double assumed_cycles = 0.002;
// No model is exact, so this share of the power is taken as noise in any observation.
constexpr double least_variance = 1e-4;

using small_matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor,
                                   most_points, most_points>;

/*!
 * Clarke's J0(x), tapered so that it ends, with a rough hundredth that keeps it from trusting
 * high derivatives. Each of the three is a correlation, so the result is one.
 */
double smooth_correlation(double x)
{
    constexpr double taper = 10;
    constexpr double last = 4 * taper;
    constexpr double rough_share = 0.01;
    // Straight lines between so many points err by less than least_variance / 10.
    constexpr size_t steps = 8192;
    static const std::vector<double> table = [] {
        std::vector<double> values(steps + 2);
        for (size_t n = 0; n < steps; n++) {
            const double at = n * last / steps;
            values[n] = (1 - rough_share) * ::j0(at) * std::exp(-std::pow(at / taper, 2)) +
                        rough_share * std::exp(-at);
        }
        return values;
    }();
    const double place = std::min(x, last) * (steps / last);
    const auto below = static_cast<size_t>(place);
    return table[below] + (place - below) * (table[below + 1] - table[below]);
}

template <typename Points>
small_matrix covariance(const Points& points, const time_correlation& correlation, double power)
{
    small_matrix result(points.size(), points.size());
    for (size_t a = 0; a < points.size(); a++) {
        result(a, a) = 1 + least_variance + points[a].variance / power;
        for (size_t b = 0; b < a; b++)
            result(a, b) = result(b, a) = correlation.at(points[a].time - points[b].time);
    }
    return result;
}

void add_scaled(const gr_complex* gains, float weight, size_t width, gr_complex* sum)
{
    for (size_t k = 0; k < width; k++)
        sum[k] += weight * gains[k];
}

} // namespace

double time_correlation::at(double lag) const
{
    const double x = 2 * pi * rate * std::abs(lag);
    return form == shape::rough ? std::exp(-x) : smooth_correlation(x);
}

void channel_interpolator::draw_samples()
{
    d_samples.clear();
    double power = 0;
    double noise = 0;
    double weight = 0;
    for (size_t s = 0; s < pilots.size(); s++) {
        const size_t width = pilots[s].width();
        d_points.clear();
        for (const observation_series* series : {&pilots[s], &decided[s]})
            for (size_t n = 0; n < series->size(); n++)
                if (const double own = series->weight(n); own > 0) {
                    d_points.push_back({series->times()[n], 1 / own, series->gains(n)});
                    power += own * energy(series->gains(n), width) / width;
                    noise += 1;
                    weight += own;
                }
        std::sort(d_points.begin(), d_points.end(),
                  [](const point& a, const point& b) { return a.time < b.time; });

        const size_t count = std::min<size_t>(most_points, d_points.size());
        const auto draw = [&](size_t first, double stride) {
            sample& drawn = d_samples.emplace_back();
            for (size_t n = 0; n < count; n++)
                drawn.points.push_back(d_points[first + static_cast<size_t>(n * stride)]);
            drawn.products.resize(count * count);
            for (size_t a = 0; a < count; a++)
                for (size_t b = 0; b <= a; b++)
                    drawn.products[a * count + b] = drawn.products[b * count + a] =
                        inner_real(drawn.points[a].gains, drawn.points[b].gains, width) / width;
        };
        if (count < 2)
            continue;
        draw(0, (d_points.size() - 1.0) / (count - 1));
        const size_t spare = d_points.size() - count;
        const size_t own = std::min(ceil_div(stretches, pilots.size()), ceil_div(spare, count));
        for (size_t n = 0; n < own; n++)
            draw(spare * (n * pilots.size() + s) / (own * pilots.size()), 1);
    }
    // Where there is only noise, a little of it counts as the channel.
    d_power = std::max(power - noise, 0.1 * noise) / weight;
}

double channel_interpolator::cost(const time_correlation& correlation) const
{
    double sum = 0;
    for (const sample& drawn : d_samples) {
        const Eigen::LLT<small_matrix> factors(covariance(drawn.points, correlation, d_power));
        const auto count = static_cast<Eigen::Index>(drawn.points.size());
        small_matrix products = small_matrix::Map(drawn.products.data(), count, count);
        factors.solveInPlace(products);
        sum += products.trace() / d_power + 2 * std::log(factors.matrixLLT().diagonal().prod());
    }
    return sum;
}

double channel_interpolator::choose_correlation(const search_range& range)
{
    using shape = time_correlation::shape;
    draw_samples();
    if (d_samples.empty()) {
        d_correlation = {shape::rough, assumed_cycles / range.segment_slots};
        return 0;
    }
    d_correlation = {};
    const double independent = std::max(1.0, range.freedom * pilots[0].width());
    double least = cost(d_correlation) - motion_evidence / independent;
    const auto search = [&](shape form, double first_cycles, double step) {
        time_correlation tried = {form, first_cycles / range.frame_slots};
        for (; tried.rate * range.segment_slots < most_cycles; tried.rate *= step)
            if (const double own = cost(tried); own < least) {
                least = own;
                d_correlation = tried;
            }
    };
    search(shape::smooth, least_smooth_cycles, smooth_step);
    search(shape::rough, least_rough_cycles, rough_step);
    return least;
}

void channel_interpolator::add_nearest(const observation_series& series, double time,
                                       size_t most)
{
    // Absent ones are passed over, but only so far: in a first pass all later ones are.
    const auto& times = series.times();
    size_t after = std::lower_bound(times.begin(), times.end(), time) - times.begin();
    size_t before = after;
    for (size_t tries = 4 * most; most > 0 && tries > 0; tries--) {
        if (before == 0 && after == times.size())
            return;
        const bool back = after == times.size() ||
                          (before > 0 && time - times[before - 1] < times[after] - time);
        const size_t n = back ? --before : after++;
        if (series.weight(n) > 0) {
            d_points.push_back({times[n], 1 / series.weight(n), series.gains(n)});
            most--;
        }
    }
}

float channel_interpolator::average(size_t series, gr_complex* rows) const
{
    const size_t width = pilots[series].width();
    float weight = 1 / d_power;
    for (const observation_series* from : {&pilots[series], &decided[series]})
        for (size_t n = 0; n < from->size(); n++)
            if (from->weight(n) > 0) {
                add_scaled(from->gains(n), from->weight(n), width, rows);
                weight += from->weight(n);
            }
    volk_scale(rows, 1 / weight, width, rows);
    return 1 / weight;
}

float channel_interpolator::interpolate(double time, double span, size_t width,
                                        gr_complex* rows, gr_complex* slopes) const
{
    if (d_points.empty())
        return d_power;
    small_matrix wanted(d_points.size(), 2);
    for (size_t n = 0; n < d_points.size(); n++) {
        const double lag = time - d_points[n].time;
        wanted(n, 0) = d_correlation.at(lag);
        wanted(n, 1) =
            (d_correlation.at(lag + span / 2) - d_correlation.at(lag - span / 2)) / span;
    }
    small_matrix weights = wanted;
    Eigen::LLT<small_matrix>(covariance(d_points, d_correlation, d_power))
        .solveInPlace(weights);
    for (size_t n = 0; n < d_points.size(); n++) {
        add_scaled(d_points[n].gains, weights(n, 0), width, rows);
        add_scaled(d_points[n].gains, weights(n, 1), width, slopes);
    }
    return d_power * std::max(0.0, 1 - weights.col(0).dot(wanted.col(0)));
}

float channel_interpolator::estimate(double time, double span, gr_complex* rows,
                                     gr_complex* slopes)
{
    const size_t width = pilots[0].width();
    std::fill_n(rows, width * pilots.size(), 0);
    std::fill_n(slopes, width * pilots.size(), 0);
    float error = 0;
    for (size_t s = 0; s < pilots.size(); s++, rows += width, slopes += width) {
        if (is_still()) {
            error += average(s, rows);
            continue;
        }
        d_points.clear();
        add_nearest(pilots[s], time, nearest_pilots);
        add_nearest(decided[s], time, nearest_decided);
        error += interpolate(time, span, width, rows, slopes);
    }
    return error / pilots.size();
}

} // namespace gr::ostbc
