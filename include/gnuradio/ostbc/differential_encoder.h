// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

/*!
 * \brief Differential encoder for a square code: PSK symbols in, a stream per antenna out.
 *
 * Each block of `slots` samples is the previous one times a codeword, at total power 1 per
 * slot. Only a symbol's phase is sent; zero, or a value that is not finite, is sent as 1.
 *
 * The stream and each burst begin with a reference block, which carries no data. A burst begins
 * at a length tag or tx_sob, and ends where its length tag says, at tx_eob or with the stream;
 * its last codeword is then filled up. Tags on its first symbol go to the start of the
 * reference.
 */
class OSTBC_API differential_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<differential_encoder>;

    static sptr make(const code& code, const std::string& length_tag_key = "packet_len");
};

} // namespace gr::ostbc
