// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::ostbc {

/*!
 * \brief A channel over the time of one frame, from noisy looks at it.
 *
 * It averages the looks with a two-sided exponential window, as long as best predicts each look
 * from the others. So a still channel gets the whole frame's training and a fast one is
 * followed, with no setting for the Doppler spread.
 */
class channel_track
{
public:
    //! A look is \p size gains.
    explicit channel_track(size_t size) : d_size(size) {}

    void clear();
    bool empty() const { return d_times.empty(); }

    //! Where to write the next look. Times must rise; \p weight is its inverse variance.
    gr_complex* add(double time, float weight);

    //! Finds and removes a steady rotation, in cycles per unit of time, about time 0.
    double remove_rotation();

    //! Call after the last add(). \p spacing is the usual time between looks.
    void smooth(double spacing);

    //! The time constant that smooth() chose, in spacings; infinite for a still channel.
    double memory() const { return d_memory; }

    void at(double time, gr_complex* gains) const;

private:
    double rotation_step(size_t looks, double rotation);
    float sweep(double time_constant, bool keep);

    size_t d_size;
    std::vector<double> d_times;
    std::vector<float> d_weights;
    volk::vector<gr_complex> d_looks;
    volk::vector<gr_complex> d_smoothed;
    double d_memory = 0;

    std::vector<float> d_decays;
    std::vector<float> d_earlier_weights;
    std::vector<gr_complex> d_turns;
    volk::vector<gr_complex> d_sum;
};

} // namespace gr::ostbc
