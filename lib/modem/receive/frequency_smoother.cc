// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/frequency_smoother.h"

#include "kernels/filter.h"
#include "support/numbers.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::ostbc {
namespace {

// Above this SNR, echoes too weak to be noticed can matter, and the noise hardly does.
constexpr double cautious_snr = 30;
// Timing is known to about this many samples, or this share of the FFT if that is more.
constexpr double least_span_samples = 2;
constexpr double least_span_share = 1.0 / 128;
// Averaging over a frame raises the SNR about so many times; a filter designed for less would
// leave a bias.
constexpr double averaging_gain = 8;
constexpr int least_decades = 2;
constexpr int most_decades = 6;

} // namespace

frequency_filter::frequency_filter(double delay_span, double snr, size_t stride)
    : d_stride(stride)
{
    Eigen::MatrixXd correlation(width, width);
    Eigen::MatrixXd observed(width, width);
    for (int row = 0; row < width; row++)
        for (int column = 0; column < width; column++) {
            const double x = 2 * pi * delay_span * (row - column);
            correlation(row, column) = row == column ? 1 : std::sin(x) / x;
            // Carriers of different parity are never observed together, so one matrix serves
            // both.
            observed(row, column) = row % stride == column % stride
                                        ? correlation(row, column) + (row == column) / snr
                                        : 0;
        }
    const Eigen::MatrixXd weights = observed.llt().solve(correlation);
    for (size_t in = 0; in < width; in++) {
        for (size_t part = 0; part < 2 * width; part++)
            d_weights[2 * in * width + part] = weights(in, part / 2);
        d_centre_taps[in] = weights(in, width / 2);
        d_noise_gain += d_centre_taps[in] * d_centre_taps[in] / stride;
    }
}

void frequency_filter::apply(const gr_complex* in, size_t count, gr_complex* out,
                             size_t first) const
{
    constexpr size_t half = width / 2;
    filter_real(in, d_centre_taps.data(), width, count - 2 * half, out + half);

    static_assert(edge_outputs == half + 1);
    for (const size_t from : {size_t{0}, half}) {
        const size_t window = from ? count - width : 0;
        const size_t zeros = (window + first) % d_stride;
        filter_edge(in + window + zeros, d_stride, width - zeros,
                    &d_weights[2 * (zeros * width + from)], 2 * width, out + window + from);
    }
}

frequency_smoothers::frequency_smoothers(size_t fft_size, size_t prefix)
    : d_fft_size(fft_size), d_prefix(prefix)
{
}

std::shared_ptr<const frequency_smoother> frequency_smoothers::choose(double delay_spread,
                                                                      double snr)
{
    const double least =
        std::max({delay_spread, least_span_samples, least_span_share * d_fft_size});
    double span = d_prefix / 2.0;
    while (snr < cautious_snr && span >= 2 * least)
        span /= 2;
    const int decades = static_cast<int>(std::clamp<double>(
        std::ceil(std::log10(averaging_gain * snr)), least_decades, most_decades));
    auto& smoother = d_designed[{span, decades}];
    if (!smoother) {
        // A path between two samples spreads about one further.
        const double share = (span + 1) / d_fft_size;
        const double design_snr = std::pow(10, decades);
        smoother = std::make_shared<const frequency_smoother>(
            frequency_smoother{{share, design_snr, 1}, {share, design_snr, 2}});
    }
    return smoother;
}

} // namespace gr::ostbc
