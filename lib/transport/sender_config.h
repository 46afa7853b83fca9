// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/require.h"
#include "transport/authentication.h"
#include "transport/formats.h"

#include <gnuradio/ostbc/limits.h>

#include <cmath>

namespace gr::ostbc::transport {

struct sender_config {
    int packet_bytes = 1500; //!< headers and authentication included
    double repair = 0;       //!< repair packets per data packet
    std::optional<secret_key> key;

    //! Checks the settings, and gives the bytes that are left after \p header_bytes.
    size_t room_after(size_t header_bytes) const
    {
        require_range("repair", repair, 0, most_repair);
        const int taken = header_bytes + (key ? authenticator::overhead_bytes : 0);
        require(packet_bytes > taken && packet_bytes <= limits::packet_bytes,
                "with these settings a packet must have from {} to {} bytes, not {}", taken + 1,
                limits::packet_bytes, packet_bytes);
        return packet_bytes - taken;
    }

    //! The repair packets that \p data_packets earn, rounded up.
    uint64_t repair_for(uint64_t data_packets) const
    {
        // 0.2 * 15 is a little over 3.
        return std::ceil(repair * data_packets * (1 - 1e-12));
    }
};

} // namespace gr::ostbc::transport
