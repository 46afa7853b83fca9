// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/observations.h"

namespace gr::ostbc {

/*!
 * \brief A channel over the time of one frame, from noisy observations of it.
 *
 * It averages them with a two-sided exponential window, as long as best predicts each from the
 * others. So a still channel gets the whole frame's training and a fast one is followed, with
 * no setting for the Doppler spread.
 */
class channel_track
{
public:
    //! \p series must last while at() is used. \p spacing is its usual step in time.
    void smooth(const observation_series& series, double spacing);

    //! The time constant that smooth() chose, in spacings; infinite for a still channel.
    double memory() const { return d_memory; }
    //! The weighted energy of the error with which the others then predict each observation.
    float prediction_error() const { return d_error; }

    void at(double time, gr_complex* gains) const;

private:
    float sweep(double time_constant, bool keep);

    const observation_series* d_series = nullptr;
    volk::vector<gr_complex> d_smoothed;
    double d_memory = 0;
    float d_error = 0;

    std::vector<float> d_decays;
    std::vector<float> d_earlier_weights;
    volk::vector<gr_complex> d_later_sum;
};

} // namespace gr::ostbc
