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

    virtual void set_noise_power(double noise_power) = 0;
    virtual double noise_power() const = 0;
};

} // namespace gr::ostbc
