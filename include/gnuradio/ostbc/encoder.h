// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

/*!
 * \brief Space-time encoder: symbols in, a stream per antenna out.
 *
 * Tags go to every output, at the same fraction of their codeword. A burst ends where its
 * length tag says, at a tx_eob tag, or with the stream; zero symbols then fill its last
 * codeword, which leaves at once. Length tags are rescaled to output items.
 */
class OSTBC_API encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder>;

    /*!
     * \param vlen subcarriers per item; each is coded on its own, across items
     * \param normalize total power 1 per slot for unit-power symbols; else the printed matrix
     * \param backend "simd" or "volk"
     */
    static sptr make(const code& code, int vlen = 1, bool normalize = true,
                     const std::string& length_tag_key = "packet_len",
                     const std::string& backend = "simd");
};

} // namespace gr::ostbc
