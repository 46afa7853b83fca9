// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <array>
#include <map>
#include <memory>

namespace gr::ostbc {

//! Wiener smoothing across carriers, for echoes spread evenly about delay 0.
class frequency_filter
{
public:
    static constexpr size_t width = 31;

    /*!
     * \param delay_span the farthest echo on either side, in FFT lengths
     * \param stride 2 for an input whose every other carrier is zero, which is then filled in
     */
    frequency_filter(double delay_span, double snr, size_t stride);

    //! \p count is at least `width`; \p out is not \p in. With a stride, \p first is the
    //! first carrier that is not zero.
    void apply(const gr_complex* in, size_t count, gr_complex* out, size_t first = 0) const;

    //! The share of white noise that passes, away from the band's edges.
    float noise_gain() const { return d_noise_gain; }

private:
    //! [input][output][twice] within a window, so that the band's edges have their own filters.
    std::array<float, 2 * width * width> d_weights{};
    size_t d_stride;
    std::array<float, width> d_centre_taps{};
    float d_noise_gain = 0;
};

struct frequency_smoother {
    frequency_filter all_carriers;
    frequency_filter alternate_carriers;
};

//! Designs each smoother once. They never change, so frames on other threads may share them.
class frequency_smoothers
{
public:
    frequency_smoothers(size_t fft_size, size_t prefix);

    //! The narrowest that passes echoes within \p delay_spread samples either way.
    std::shared_ptr<const frequency_smoother> choose(double delay_spread, double snr);

private:
    size_t d_fft_size;
    size_t d_prefix;
    std::map<std::pair<double, int>, std::shared_ptr<const frequency_smoother>> d_designed;
};

} // namespace gr::ostbc
