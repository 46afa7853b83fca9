// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/packet_queue.h"

#include <gnuradio/tags.h>

namespace gr::ostbc {

//! Gathers packets from a byte stream with length tags, however the scheduler cuts it up.
class tagged_bytes
{
public:
    tagged_bytes(packet_queue& queue, pmt::pmt_t length_key)
        : d_queue(queue), d_length_key(std::move(length_key))
    {
    }

    //! Takes bytes up to the end of one packet, and returns how many. \p tags are those of the
    //! bytes, in order, and \p offset is the first byte's.
    size_t read(const uint8_t* bytes, size_t count, uint64_t offset,
                const std::vector<tag_t>& tags);
    //! Sends the packet under way as it is. A file's last one is shorter than its tag says.
    void flush();
    //! The stream will go on at some other place.
    void restart();

private:
    void begin(const std::vector<tag_t>& tags, uint64_t offset);

    packet_queue& d_queue;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    std::vector<uint8_t> d_payload;
    pmt::pmt_t d_time;
    size_t d_missing = 0;
    bool d_is_skipping = false; //!< up to the next length tag, for a reason already counted
};

} // namespace gr::ostbc
