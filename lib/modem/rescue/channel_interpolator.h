// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/observations.h"

namespace gr::ostbc {

//! How alike the channel is at two times.
struct time_correlation {
    //! Motion and frequency offsets are smooth; an oscillator's random walk is rough.
    enum class shape { still, smooth, rough };

    shape form = shape::still;
    double rate = 0; //!< cycles per slot: the Doppler spread, or half the line's width

    double at(double lag) const;
};

/*!
 * \brief Wiener interpolation of Walsh rows over time, from pilots and decided codewords.
 *
 * Its correlation is the one under which the observations are most likely. Weights here are
 * true inverse variances, and an observation of weight 0 is absent.
 */
class channel_interpolator
{
public:
    //! The series of both hold the same rows. The caller fills them.
    std::vector<observation_series> pilots;
    std::vector<observation_series> decided;

    struct search_range {
        double frame_slots;
        double segment_slots; //!< what one decided observation spans
        double freedom; //!< the share of an observation's gains whose noise is independent
    };

    //! Returns the negative log likelihood of the choice.
    double choose_correlation(const search_range& range);
    const time_correlation& correlation() const { return d_correlation; }
    bool is_still() const { return d_correlation.form == time_correlation::shape::still; }

    //! The rows at \p time, and unless still their slope per slot over \p span slots about it.
    //! Returns the variance of their error.
    float estimate(double time, double span, gr_complex* rows, gr_complex* slopes);

private:
    struct point {
        double time;
        double variance;
        const gr_complex* gains;
    };

    //! Some points of a series, and the mean product of each two.
    struct sample {
        std::vector<point> points;
        std::vector<double> products;
    };

    void draw_samples();
    double cost(const time_correlation& correlation) const;
    void add_nearest(const observation_series& series, double time, size_t most);
    float average(size_t series, gr_complex* rows) const;
    float interpolate(double time, double span, size_t width, gr_complex* rows,
                      gr_complex* slopes) const;

    time_correlation d_correlation;
    double d_power = 0; //!< of one gain
    std::vector<point> d_points;
    std::vector<sample> d_samples;
};

} // namespace gr::ostbc
