// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/search/candidate.h"

namespace gr::ostbc {

//! A smooth stand-in for the power figures of a candidate's first so many columns.
class objective
{
public:
    virtual ~objective() = default;

    //! Unless null, \p gradient gets d/d(real part) + j d/d(imaginary part) of each
    //! coefficient.
    virtual double evaluate(const rough_candidate& c, rough_candidate* gradient) const = 0;
};

//! The mean square of the entries' power over its squared mean, in closed form: 1 at best.
//! Entries that are always zero cost extra.
class power_spread : public objective
{
public:
    power_spread(const std::vector<gr_complex>& points, int antennas);
    double evaluate(const rough_candidate& c, rough_candidate* gradient) const override;

private:
    int d_antennas;
    //! Of a symbol's real and imaginary part: the powers and the fourth cumulants.
    float d_power[2] = {};
    float d_cumulant[2] = {};
    float d_cross_cumulant = 0;
};

//! A soft maximum of the power over all codewords, plus a penalty for dips below a floor.
class soft_peak : public objective
{
public:
    //! Whether there are few enough codewords to run through at every step.
    static bool affordable(size_t points, int symbols, int entries);

    //! \p floor is relative to the mean power; a higher \p sharpness is nearer the true
    //! maximum.
    soft_peak(const std::vector<gr_complex>& points, int symbols, int antennas, float floor,
              float sharpness);
    double evaluate(const rough_candidate& c, rough_candidate* gradient) const override;

private:
    int d_antennas;
    float d_floor;
    float d_sharpness;
    Eigen::MatrixXf d_codewords; //!< a column each, of the symbols' real and imaginary parts
};

} // namespace gr::ostbc
