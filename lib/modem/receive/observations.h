// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::ostbc {

//! Noisy observations of the same few gains, in the order of time.
class observation_series
{
public:
    //! Empties it. An observation is \p width gains.
    void restart(size_t width)
    {
        d_width = width;
        d_times.clear();
        d_weights.clear();
    }

    //! Where to write the next. \p weight is its inverse variance; \p time is in slots.
    gr_complex* add(double time, float weight)
    {
        d_times.push_back(time);
        d_weights.push_back(weight);
        if (d_gains.size() < size() * d_width)
            d_gains.resize(2 * size() * d_width);
        return gains(size() - 1);
    }

    size_t width() const { return d_width; }
    size_t size() const { return d_times.size(); }
    const std::vector<double>& times() const { return d_times; }
    float weight(size_t n) const { return d_weights[n]; }
    void set_weight(size_t n, float weight) { d_weights[n] = weight; }
    const gr_complex* gains(size_t n) const { return &d_gains[n * d_width]; }
    gr_complex* gains(size_t n) { return &d_gains[n * d_width]; }

private:
    size_t d_width = 0;
    std::vector<double> d_times;
    std::vector<float> d_weights;
    volk::vector<gr_complex> d_gains;
};

//! The steady rotation, in cycles per slot, without which each series adds up best.
double steady_rotation(const std::vector<observation_series>& all,
                       volk::vector<gr_complex>& scratch);

} // namespace gr::ostbc
