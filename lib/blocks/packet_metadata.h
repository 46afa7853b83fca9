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
    void add(const char* name, const pmt::pmt_t& value);
    void begin(const received_packet& packet);

    //! pmt::intern() takes a lock that the whole process shares.
    std::map<const char*, pmt::pmt_t> d_keys;
    std::string d_constellation;
    std::string d_fec;
    pmt::pmt_t d_shared; //!< the entries that stay the same while those two do
    pmt::pmt_t d_dict;
    std::vector<gr_complex> d_channel;
};

} // namespace gr::ostbc
