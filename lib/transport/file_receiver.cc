// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/file_receiver.h"

#include "support/require.h"
#include "transport/erasure_code.h"

#include <unistd.h>

#include <array>
#include <cstring>
#include <ctime>
#include <filesystem>

namespace gr::ostbc::transport {
namespace {

constexpr size_t most_delivered_remembered = 4096;
// A transfer's packets protect it only up to this many, so that a dead one does not stay for
// good.
constexpr uint64_t established_packets = 64;

//! The time in UTC and the digest: nothing from the air but hexadecimal digits.
std::string stem_for(const file_description& file)
{
    const std::time_t now = std::time(nullptr);
    std::tm utc{};
    std::array<char, 32> text{};
    std::strftime(text.data(), text.size(), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));
    return fmt::format("{}-{:016x}", text.data(), file.digest);
}

bool is_lack_of_room(const file_error& error)
{
    const int number = error.code().value();
    return number == ENOSPC || number == EDQUOT || number == EFBIG;
}

} // namespace

file_receiver::file_receiver(file_receiver_config config, handler on_file)
    : d_config(std::move(config)), d_on_file(std::move(on_file))
{
    require_range("most_files", d_config.most_files, 1, 256);
    std::error_code ignored;
    require(std::filesystem::is_directory(d_config.folder, ignored), "'{}' is not a folder",
            d_config.folder);
    const bool is_writable = access(d_config.folder.c_str(), W_OK) == 0;
    require(is_writable, "{}: {}", d_config.folder, std::strerror(errno));
}

void file_receiver::accept(const file_packet& packet)
{
    if (const auto delivered = d_delivered.find(packet.file); delivered != d_delivered.end())
        return count(delivered->second, packet);
    if (d_whole_files > 0 && !d_config.keeps_every_file)
        throw refusal("part of another file");

    auto entry = d_open.find(packet.file);
    if (entry == d_open.end())
        entry = open(packet.file);
    std::unique_ptr<file_assembly>& assembly = entry->second.assembly;
    count(entry->second, packet);
    if (assembly->is_complete()) {
        // Its digest was wrong. Another round may bring it right.
        if (packet.is_repair())
            return;
        assembly = begin_assembly(packet.file);
    }
    store(entry, packet);
    if (assembly->is_complete() && assembly->file().digest() == packet.file.digest)
        deliver(entry);
}

std::unique_ptr<file_assembly> file_receiver::begin_assembly(const file_description& file)
{
    uint64_t room = free_bytes(d_config.folder);
    for (const auto& [other, heard] : d_open)
        room += heard.assembly->bytes_present();
    std::string cause = room < d_config.disk_bytes ? "the disk is too full" : "over the limit";
    try {
        // A single output gets its permissions when it gets its name.
        if (file.size <= std::min(room, d_config.disk_bytes))
            return std::make_unique<file_assembly>(file, d_config.folder,
                                                   d_config.keeps_every_file ? 0666 : 0600);
    } catch (const file_error& error) {
        if (!is_lack_of_room(error))
            throw;
        cause = error.code().message();
    }
    d_without_room++;
    throw refusal(
        fmt::format("there is no room for a file of {} bytes ({})", file.size, cause));
}

file_receiver::table::iterator file_receiver::open(const file_description& file)
{
    transfer added;
    added.assembly = begin_assembly(file);
    if (d_open.size() >= d_config.most_files)
        give_up_one(d_open.end());
    return d_open.emplace(file, std::move(added)).first;
}

void file_receiver::count(transfer& heard, const file_packet& packet)
{
    const bool from_the_start = d_config.hears_the_start;
    if (packet.version == 1) {
        // It has no numbers, but its pieces go round in order.
        const uint64_t pieces = packet.file.pieces();
        const uint64_t next = heard.next_piece.value_or(from_the_start ? 0 : packet.piece());
        const bool is_duplicate = packet.piece() + 1 == next;
        d_tally.lost += is_duplicate ? 0 : (packet.piece() + pieces - next) % pieces;
        d_tally.taken++;
        heard.next_piece = packet.piece() + 1;
    } else {
        if (!heard.gaps)
            heard.gaps.emplace(from_the_start ? 0 : packet.number);
        const double repair = packet.repair_per_group * packet.file.groups();
        d_tally.repair_sent +=
            heard.gaps->add(packet.number, d_tally) * repair / (repair + packet.file.pieces());
    }
    d_tally.bytes += packet.is_repair() ? 0 : packet.body.size;
    heard.packets++;
    heard.last_heard = d_tally.taken;
}

void file_receiver::store(table::iterator entry, const file_packet& packet)
{
    for (;;) {
        try {
            entry->second.assembly->add(packet, d_tally);
            break;
        } catch (const file_error& error) {
            if (!is_lack_of_room(error) || !give_up_one(entry))
                throw;
        }
    }
    const auto disk_bytes = [&] {
        uint64_t sum = 0;
        for (const auto& [file, heard] : d_open)
            sum += heard.assembly->disk_bytes();
        return sum;
    };
    while (d_open.size() > 1 && disk_bytes() > d_config.disk_bytes)
        give_up_one(entry);
}

void file_receiver::deliver(table::iterator entry)
{
    const file_description file = entry->first;
    const std::unique_ptr<file_assembly> whole = std::move(entry->second.assembly);
    if (d_delivered.size() >= most_delivered_remembered)
        d_delivered.erase(std::min_element(d_delivered.begin(), d_delivered.end(),
                                           [](const auto& a, const auto& b) {
                                               return a.second.last_heard < b.second.last_heard;
                                           }));
    d_delivered.insert(d_open.extract(entry));
    d_tally.data_due += file.pieces();
    d_last_delivery = d_tally.taken;
    if (d_config.keeps_every_file) {
        whole->file().keep_as(d_config.folder + "/" + stem_for(file));
    } else {
        d_given_up += d_open.size();
        d_open.clear();
    }
    d_whole_files++;
    d_on_file({whole->file().path(), file.size, 0, {}});
}

bool file_receiver::give_up_one(table::const_iterator spared)
{
    std::vector<table::const_iterator> others, strays;
    for (auto it = d_open.cbegin(); it != d_open.cend(); ++it) {
        if (it != spared)
            others.push_back(it);
        if (it != spared && it->second.packets == 1)
            strays.push_back(it);
    }
    if (others.empty())
        return false;
    const auto worth = [&](table::const_iterator it) {
        return std::min(it->second.packets, established_packets) /
               (1.0 + d_tally.taken - it->second.last_heard);
    };
    // Among many files of one packet, the choice is random. If it were always the oldest, too
    // many senders taking turns would push each other out, and none would get anywhere.
    d_open.erase(2 * strays.size() >= others.size()
                     ? strays[scramble(d_tally.taken) % strays.size()]
                     : *std::min_element(others.begin(), others.end(),
                                         [&](auto a, auto b) { return worth(a) < worth(b); }));
    d_given_up++;
    return true;
}

file_receiver::table::const_iterator file_receiver::fullest() const
{
    return std::max_element(d_open.begin(), d_open.end(), [](const auto& a, const auto& b) {
        return a.second.assembly->pieces() < b.second.assembly->pieces();
    });
}

packet_tally file_receiver::tally() const
{
    packet_tally tally = d_tally;
    // Strays, and what was left over from before the last delivery, are not this link's loss.
    if (const auto it = fullest();
        it != d_open.end() && it->second.last_heard > d_last_delivery) {
        const file_assembly& assembly = *it->second.assembly;
        tally.data_due += assembly.pieces_due();
        tally.data_missing += assembly.pieces_due() - assembly.pieces();
    }
    return tally;
}

std::optional<file_report> file_receiver::best_unfinished(size_t most_ranges) const
{
    const auto it = fullest();
    if (it == d_open.end())
        return std::nullopt;
    file_assembly& assembly = *it->second.assembly;
    return file_report{assembly.file().path(), it->first.size,
                       it->first.size - assembly.bytes_present(),
                       assembly.missing(most_ranges)};
}

} // namespace gr::ostbc::transport
