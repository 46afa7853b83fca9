// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/api.h>
#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc {

/*!
 * \brief Takes PDUs on the port "packets", and keeps every whole file in a folder.
 *
 * The port "files" gives a dictionary of "path" and "bytes" for each file. The port "status"
 * gives the counters as a dictionary, once a second.
 */
class OSTBC_API file_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<file_rx>;

    /*!
     * \param key_file from `ostbc key`; empty to take packets from anyone
     * \param most_files that are followed at one time, from 1 to 256
     * \param disk_bytes that unfinished files may take together
     */
    static sptr make(const std::string& folder, const std::string& key_file = "",
                     int most_files = 16, uint64_t disk_bytes = 1ull << 37);

    virtual transport_rx_counters counters() const = 0;
};

} // namespace gr::ostbc
