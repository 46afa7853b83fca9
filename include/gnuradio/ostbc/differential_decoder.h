// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

/*!
 * \brief Differential decoder: a stream per receive antenna in; symbols and, optionally, gain
 * out.
 *
 * It needs no channel knowledge: each block of `slots` samples is combined with the previous
 * one as its channel. At a high SNR the symbols are unbiased, with noise variance N0 / gain.
 * The first block of the stream and of each burst gives no symbols. Bursts are marked as in the
 * encoder.
 */
class OSTBC_API differential_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<differential_decoder>;

    static sptr make(const code& code, int rx_antennas = 1,
                     const std::string& length_tag_key = "packet_len");
};

} // namespace gr::ostbc
