// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/file_assembly.h"

#include <memory>

namespace gr::ostbc::transport {

struct file_receiver_config {
    std::string folder; //!< where files are put together
    //! Keep every file there, under a name of its own. Otherwise the first whole file is the
    //! last, and the handler must move or copy it.
    bool keeps_every_file = false;
    //! The receiver listened before the sender began, so packets missed at the start are lost.
    bool hears_the_start = false;
    int most_files = 16; //!< unfinished at one time
    //! For all unfinished files: the largest file, and its repair packets.
    uint64_t disk_bytes = 2 * file_description::most_bytes;
};

struct file_report {
    std::string path;
    uint64_t size = 0;
    uint64_t missing_bytes = 0;
    std::vector<file_assembly::range> missing_ranges;
};

//! Follows several files at once.
class file_receiver
{
public:
    using handler = std::function<void(const file_report&)>;

    //! \p on_file is called for each whole file that has the sender's digest.
    file_receiver(file_receiver_config config, handler on_file);

    //! \throws refusal, or file_error if the disk fails
    void accept(const file_packet& packet);

    packet_tally tally() const;
    uint64_t whole_files() const { return d_whole_files; }
    uint64_t incomplete_files() const { return d_given_up + d_open.size(); }
    //! Packets refused because their file would not fit on the disk.
    uint64_t without_room() const { return d_without_room; }

    //! The unfinished file of which most has come. If nothing is missing, its digest is wrong.
    std::optional<file_report> best_unfinished(size_t most_ranges) const;

private:
    struct transfer {
        std::unique_ptr<file_assembly> assembly; //!< null once the file is delivered
        uint64_t packets = 0;
        uint64_t last_heard = 0;            //!< by the count of all packets
        std::optional<uint64_t> next_piece; //!< version 1
        std::optional<gap_counter> gaps;    //!< version 2
    };
    using table = std::map<file_description, transfer>;

    std::unique_ptr<file_assembly> begin_assembly(const file_description& file);
    table::iterator open(const file_description& file);
    void count(transfer& heard, const file_packet& packet);
    void store(table::iterator entry, const file_packet& packet);
    void deliver(table::iterator entry);
    //! False if there is no other than \p spared.
    bool give_up_one(table::const_iterator spared);
    table::const_iterator fullest() const;

    const file_receiver_config d_config;
    const handler d_on_file;
    table d_open;
    table d_delivered; //!< so that their later rounds are counted, and not delivered again
    packet_tally d_tally;
    uint64_t d_last_delivery = 0; //!< by the count of all packets
    uint64_t d_whole_files = 0;
    uint64_t d_given_up = 0;
    uint64_t d_without_room = 0;
};

} // namespace gr::ostbc::transport
