// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/packet.h>
#include <pmt/pmt.h>

#include <map>

namespace gr::ostbc {

//! Makes the dictionary of a received packet's PDU.
class packet_metadata
{
public:
    pmt::pmt_t of(const received_packet& packet);

private:
    const pmt::pmt_t& key(const char* literal);

    //! pmt::intern() takes a lock that the whole process shares.
    std::map<const char*, pmt::pmt_t> d_keys;
};

} // namespace gr::ostbc
