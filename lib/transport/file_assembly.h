// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/disk_file.h"
#include "transport/formats.h"
#include "transport/numbering.h"

#include <map>
#include <optional>

namespace gr::ostbc::transport {

/*!
 * \brief One file, put together on the disk from packets in any order.
 *
 * Memory holds only a bit per piece. A group keeps no more repair packets than it lacks pieces;
 * they wait in a scratch file until the group can be solved.
 */
class file_assembly
{
public:
    using range = std::pair<uint64_t, uint64_t>;

    //! \p mode gives the file's permissions. \throws file_error
    file_assembly(const file_description& file, const std::string& folder, int mode);

    //! Adds to the repaired packets and the bytes of \p tally.
    void add(const file_packet& packet, packet_tally& tally);

    bool is_complete() const { return d_pieces == d_description.pieces(); }
    uint64_t pieces() const { return d_pieces; }
    uint64_t bytes_present() const { return d_bytes; }
    //! The pieces that the sender must have sent by now.
    uint64_t pieces_due() const { return std::max(d_pieces_due, d_pieces); }
    //! At most this much of the disk is in use.
    uint64_t disk_bytes() const;
    //! The first and last byte of each gap, up to \p most of them.
    std::vector<range> missing(size_t most) const;
    disk_file& file() { return d_file; }

private:
    struct group_state {
        std::bitset<file_description::most_group_pieces> has;
        uint16_t pieces = 0;
        uint16_t repairs = 0;
    };

    void store_piece(uint64_t group, uint64_t index, byte_view body);
    void store_repair(uint64_t group, uint32_t repair, byte_view body);
    //! The numbers of the repair packets that are stored for \p group.
    std::vector<uint32_t> repairs_of(uint64_t group);
    uint64_t list_offset(uint64_t group) const;
    uint64_t repair_offset(uint64_t group, uint64_t place) const;
    void solve(uint64_t group, packet_tally& tally);

    const file_description d_description;
    const std::string d_folder;
    disk_file d_file;
    std::optional<disk_file> d_scratch;
    std::map<uint64_t, group_state> d_groups;
    uint64_t d_pieces = 0;
    uint64_t d_pieces_due = 0;
    uint64_t d_bytes = 0;
    uint64_t d_repairs_stored = 0;
};

} // namespace gr::ostbc::transport
