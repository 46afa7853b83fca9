// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/frequency_smoother.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::ostbc {
namespace {

constexpr int width = frequency_smoother::width;

//! \p reach is in FFT lengths.
std::vector<float> wiener_filter(double reach, double snr)
{
    Eigen::MatrixXd correlation(width, width);
    for (int row = 0; row < width; row++)
        for (int column = 0; column < width; column++) {
            const double x = 2 * pi * reach * (row - column);
            correlation(row, column) = row == column ? 1 : std::sin(x) / x;
        }
    const Eigen::MatrixXd noisy = correlation + Eigen::MatrixXd::Identity(width, width) / snr;
    const Eigen::MatrixXd filter = noisy.llt().solve(correlation);
    return {filter.data(), filter.data() + filter.size()};
}

} // namespace

frequency_smoother::frequency_smoother(size_t fft_size, size_t prefix)
    : d_fft_size(fft_size), d_prefix(prefix)
{
}

void frequency_smoother::choose(double reach, double snr)
{
    // Above this SNR, echoes too weak to be noticed can matter, and the noise hardly does.
    constexpr double cautious_snr = 30;
    double span = d_prefix / 2.0;
    while (snr < cautious_snr && span >= 2 * std::max({reach, 2.0, d_fft_size / 128.0}))
        span /= 2;
    // Designed for what averaging over the frame will make of the SNR, so that it adds no bias.
    const int decades = std::clamp(static_cast<int>(std::ceil(std::log10(8 * snr))), 2, 6);
    auto& filter = d_filters[{span, decades}];
    if (filter.empty())
        filter = wiener_filter((span + 1) / d_fft_size, std::pow(10, decades));
    d_chosen = filter.data();
}

void frequency_smoother::apply(const gr_complex* in, size_t count, gr_complex* out) const
{
    constexpr size_t half = width / 2;
    filter_real(in, d_chosen + half * width, width, count - 2 * half, out + half);

    // The edges. The matrix is symmetric, so the loop can run across outputs, and vectorise.
    for (const size_t from : {size_t{0}, half}) {
        const size_t first = from ? count - width : 0;
        float real[half + 1] = {};
        float imag[half + 1] = {};

        for (size_t k = 0; k < width; k++)
            for (size_t n = 0; n <= half; n++) {
                real[n] += d_chosen[k * width + from + n] * in[first + k].real();
                imag[n] += d_chosen[k * width + from + n] * in[first + k].imag();
            }
        for (size_t n = 0; n <= half; n++)
            out[first + from + n] = {real[n], imag[n]};
    }
}

} // namespace gr::ostbc
