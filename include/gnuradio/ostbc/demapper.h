// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/constellation.h>

namespace gr::ostbc {

/*!
 * \brief Symbols and, optionally, their gain in; bits out, the most significant first.
 *
 * Hard bits are bytes of 0 or 1. Soft bits are floats: max-log values of log P(1)/P(0) for a
 * noise variance of noise_power / gain. Length tags are rescaled.
 */
class OSTBC_API demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<demapper>;

    //! \param vlen symbols per input item; the output is a plain stream
    static sptr make(const constellation& constellation = "qpsk", bool soft = false,
                     double noise_power = 1, int vlen = 1,
                     const std::string& length_tag_key = "packet_len");

    //! For symbols that were sent as exactly these points, whatever their power.
    static sptr make_for_points(const std::vector<gr_complex>& points, bool soft = false,
                                double noise_power = 1, int vlen = 1,
                                const std::string& length_tag_key = "packet_len");

    //! A list of points is used as it is, as Chunks to Symbols uses it.
    template <typename Point, typename... Settings>
    static sptr make(const std::vector<Point>& points, const Settings&... settings)
    {
        return make_for_points(points, settings...);
    }

    //! So are the points of a gr-digital constellation object.
    template <typename Digital, typename... Settings>
    static sptr make(const std::shared_ptr<Digital>& object, const Settings&... settings)
    {
        require_one_dimension(object->dimensionality());
        return make_for_points(object->points(), settings...);
    }

    virtual void set_noise_power(double noise_power) = 0;
    virtual double noise_power() const = 0;

private:
    static void require_one_dimension(unsigned dimensionality);
};

} // namespace gr::ostbc
