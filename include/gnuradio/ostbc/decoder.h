// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

/*!
 * \brief Linear ML decoder: a stream per receive antenna in; symbols and, optionally, gain out.
 *
 * Symbols are unbiased, with noise variance N0 / gain. A channel that is zero, not finite or
 * not yet known gives symbol 0 and gain 0. The channel, [rx][antenna] or
 * [rx][antenna][subcarrier], comes from:
 * - set_channel(), or a complex vector or PDU on the message port "csi";
 * - "csi" tags, from their item on: the whole channel, or the row of the tagged input;
 * - a further input per receive antenna, whose items are [antenna][subcarrier]. When these are
 *   connected, the other sources are ignored.
 *
 * Other tags and bursts are handled as in the encoder.
 */
class OSTBC_API decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<decoder>;

    //! \p vlen and \p normalize must match the encoder's.
    static sptr make(const code& code, int rx_antennas = 1, int vlen = 1, bool normalize = true,
                     const std::string& length_tag_key = "packet_len",
                     const std::string& backend = "simd");

    virtual void set_channel(const std::vector<gr_complex>& h) = 0;

    //! Messages and tags that held no channel of the right size, and were ignored.
    virtual uint64_t rejected_channels() const = 0;
};

} // namespace gr::ostbc
