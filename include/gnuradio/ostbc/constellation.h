// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/api.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::ostbc {

//! bpsk, qpsk, 8psk, 16qam, 64qam, 256qam.
OSTBC_API std::vector<std::string> constellations();

/*!
 * \brief Points of unit mean power. A point's index is its label, most significant bit first.
 *
 * Named constellations have Gray labels. In the square ones the upper half of a label selects
 * the imaginary part, so bpsk and qpsk are labelled as in gr-digital.
 */
class OSTBC_API constellation
{
public:
    //! One of constellations(), in any letter case.
    constellation(const std::string& name);
    constellation(const char* name) : constellation(std::string(name)) {}

    //! Any 2, 4, 8, ... points; they are scaled to unit power.
    constellation(const std::vector<gr_complex>& points);

    //! A gr-digital constellation object.
    template <typename Digital>
    constellation(const std::shared_ptr<Digital>& object) : constellation(object->points())
    {
    }

    //! "custom" unless made from a name.
    const std::string& name() const { return d_name; }
    int bits_per_symbol() const;
    const std::vector<gr_complex>& points() const { return d_points; }

private:
    std::string d_name;
    std::vector<gr_complex> d_points;
};

} // namespace gr::ostbc
