// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/search/objective.h"

#include <array>

namespace gr::ostbc {
namespace {

using complex = std::complex<float>;

//! Two for each symbol of the largest square code.
constexpr int most_parts = 14;
//! Puts a code with an entry that is always zero behind those with none.
constexpr float silent_penalty = 10;

float mean_power(const std::vector<gr_complex>& points)
{
    float sum = 0;
    for (const gr_complex point : points)
        sum += std::norm(point);
    return sum / points.size();
}

} // namespace

power_spread::power_spread(const std::vector<gr_complex>& points, int antennas)
    : d_antennas(antennas)
{
    const float scale = 1 / mean_power(points);
    const float share = 1.0f / points.size();
    for (const gr_complex point : points) {
        const float square[2] = {scale * point.real() * point.real(),
                                 scale * point.imag() * point.imag()};
        for (int part = 0; part < 2; part++) {
            d_power[part] += share * square[part];
            d_cumulant[part] += share * square[part] * square[part];
        }
        d_cross_cumulant += share * square[0] * square[1];
    }
    for (int part = 0; part < 2; part++)
        d_cumulant[part] -= 3 * d_power[part] * d_power[part];
    d_cross_cumulant -= d_power[0] * d_power[1];
}

// For a sum z of independent terms, E|z|^4 = 2 (E|z|^2)^2 + |E z^2|^2 + the terms' cumulants.
// That is exact for constellations that are symmetric about both axes.
double power_spread::evaluate(const rough_candidate& c, rough_candidate* gradient) const
{
    const int order = c.rows();
    const int parts = c.cols() / order;
    const int stride = order * order;
    const float mean = 0.5f * parts / order;
    const float weight = 1 / (mean * mean * order * d_antennas);
    if (gradient)
        gradient->setZero(c.rows(), c.cols());
    double sum = 0;
    for (int entry = 0; entry < order * d_antennas; entry++) {
        std::array<complex, most_parts> w;
        float power = 0;
        complex square = 0;
        for (int m = 0; m < parts; m++) {
            w[m] = c.data()[m * stride + entry];
            power += d_power[m % 2] * std::norm(w[m]);
            square += d_power[m % 2] * w[m] * w[m];
        }
        float cumulants = 0;
        for (int m = 0; m < parts; m++) {
            const complex own = w[m];
            const complex other = w[m ^ 1];
            const float overlap = own.real() * other.real() + own.imag() * other.imag();
            const float radial =
                d_cumulant[m % 2] * std::norm(own) + d_cross_cumulant * std::norm(other);
            cumulants += radial * std::norm(own) + 2 * d_cross_cumulant * overlap * overlap;
            if (gradient)
                gradient->data()[m * stride + entry] =
                    4 * weight *
                    ((2 * power * d_power[m % 2] + radial) * own +
                     d_power[m % 2] * square * std::conj(own) +
                     2 * d_cross_cumulant * overlap * other);
        }
        sum += 2 * power * power + std::norm(square) + cumulants;
        if (power < 1e-9f)
            sum += silent_penalty * mean * mean;
    }
    return sum * weight;
}

bool soft_peak::affordable(size_t points, int symbols, int entries)
{
    constexpr double most_values = 3e5;
    return std::pow(points, symbols) * entries <= most_values;
}

soft_peak::soft_peak(const std::vector<gr_complex>& points, int symbols, int antennas,
                     float floor, float sharpness)
    : d_antennas(antennas), d_floor(floor), d_sharpness(sharpness),
      d_codewords(2 * symbols, std::lround(std::pow(points.size(), symbols)))
{
    const float scale = 1 / std::sqrt(mean_power(points) * symbols);
    for (Eigen::Index codeword = 0; codeword < d_codewords.cols(); codeword++)
        for (size_t i = 0, digits = codeword; i < symbols; i++, digits /= points.size()) {
            d_codewords(2 * i, codeword) = scale * points[digits % points.size()].real();
            d_codewords(2 * i + 1, codeword) = scale * points[digits % points.size()].imag();
        }
}

double soft_peak::evaluate(const rough_candidate& c, rough_candidate* gradient) const
{
    const int order = c.rows();
    const int entries = order * d_antennas;
    const auto parts = d_codewords.rows();
    const auto used =
        Eigen::Map<const rough_candidate>(c.data(), order * order, parts).topRows(entries);
    const Eigen::ArrayXXf real = Eigen::MatrixXf(used.real()) * d_codewords;
    const Eigen::ArrayXXf imaginary = Eigen::MatrixXf(used.imag()) * d_codewords;
    const Eigen::ArrayXXf power = (real.square() + imaginary.square()) * order;

    const float peak = power.maxCoeff();
    // The lower limit keeps denormal numbers, which are slow, out of the products.
    const Eigen::ArrayXXf share = (d_sharpness * (power - peak)).max(-30.0f).exp();
    const double total = share.cast<double>().sum();
    const Eigen::ArrayXXf dip = (d_floor - power).max(0.0f);
    const float dip_weight = 30 * d_sharpness / power.size();
    if (gradient) {
        const Eigen::ArrayXXf slope =
            2 * order * (share / static_cast<float>(total) - 2 * dip_weight * dip);
        gradient->setZero(c.rows(), c.cols());
        Eigen::Map<rough_candidate> all(gradient->data(), order * order, parts);
        all.topRows(entries).real() =
            Eigen::MatrixXf(Eigen::MatrixXf(slope * real) * d_codewords.transpose());
        all.topRows(entries).imag() =
            Eigen::MatrixXf(Eigen::MatrixXf(slope * imaginary) * d_codewords.transpose());
    }
    return peak + std::log(total / power.size()) / d_sharpness +
           dip_weight * dip.square().cast<double>().sum();
}

} // namespace gr::ostbc
