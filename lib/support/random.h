// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/xoroshiro128p.h>

#include <boost/random/normal_distribution.hpp>

#include <initializer_list>

namespace gr::ostbc {

//! A generator that is cheap to seed, so that every stream or block can have its own.
//! Unlike the standard library's distributions, it gives the same numbers everywhere.
class random_source
{
public:
    using result_type = uint64_t;

    //! Different key lists give independent sequences.
    random_source(std::initializer_list<uint64_t> keys)
    {
        for (const uint64_t key : keys)
            d_state = (*this)() ^ key;
        d_state = (*this)();
    }

    static constexpr result_type min() { return 0; }
    static constexpr result_type max() { return UINT64_MAX; }
    result_type operator()() { return splitmix64_next(&d_state); }

    //! From 0 up to 1.
    double uniform() { return ((*this)() >> 11) * 0x1p-53; }
    double normal() { return boost::random::normal_distribution<double>()(*this); }

    //! Circular Gaussian of unit power.
    gr_complex complex_normal()
    {
        const double real = normal() * M_SQRT1_2;
        return {static_cast<float>(real), static_cast<float>(normal() * M_SQRT1_2)};
    }

private:
    uint64_t d_state = 0;
};

} // namespace gr::ostbc
