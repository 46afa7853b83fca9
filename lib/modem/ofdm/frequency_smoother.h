// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <map>
#include <vector>

namespace gr::ostbc {

//! Wiener smoothing across carriers, for echoes spread evenly about delay 0.
class frequency_smoother
{
public:
    frequency_smoother(size_t fft_size, size_t prefix);

    //! Picks the narrowest filter that passes echoes within \p reach samples at this SNR.
    void choose(double reach, double snr);

    //! \p count is at least `width`; \p out is not \p in.
    void apply(const gr_complex* in, size_t count, gr_complex* out) const;

    static constexpr size_t width = 31;

private:
    size_t d_fft_size;
    size_t d_prefix;
    //! width x width: row n estimates carrier n of a window, so the band's edges have their
    //! own.
    std::map<std::pair<double, int>, std::vector<float>> d_filters;
    const float* d_chosen = nullptr;
};

} // namespace gr::ostbc
