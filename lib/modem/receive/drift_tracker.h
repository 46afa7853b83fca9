// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ostbc {

//! Of the difference between two radios' sample clocks: each may be 40 ppm off.
inline constexpr double clock_deviation = 60e-6;

//! A Kalman filter for a quantity that drifts at a nearly steady rate: a time or a phase.
struct drift_tracker {
    double value = 0;
    double rate = 0;
    double value_variance = 0;
    double rate_variance = 0;
    double covariance = 0;

    //! The wanders are the variances that value and rate gain per unit of time.
    void advance(double time, double value_wander, double rate_wander)
    {
        value += rate * time;
        value_variance += time * (2 * covariance + time * rate_variance + value_wander);
        covariance += time * rate_variance;
        rate_variance += time * rate_wander;
    }

    //! \p error is a measurement less `value`.
    void correct(double error, double variance)
    {
        const double value_gain = value_variance / (value_variance + variance);
        const double rate_gain = covariance / (value_variance + variance);
        value += value_gain * error;
        rate += rate_gain * error;
        rate_variance -= rate_gain * covariance;
        covariance *= 1 - value_gain;
        value_variance *= 1 - value_gain;
    }
};

} // namespace gr::ostbc
