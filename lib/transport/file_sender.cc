// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/file_sender.h"

namespace gr::ostbc::transport {

file_sender::file_sender(disk_file file, const sender_config& config,
                         const std::function<void()>& poll)
    : d_file(std::move(file)), d_authenticator(config.key)
{
    d_packet.version = config.repair > 0 ? 2 : 1;
    file_description& description = d_packet.file;
    description.piece_bytes = config.room_after(file_packet::header_bytes(d_packet.version));
    description.size = d_file.size();
    require(description.is_within_limits(),
            "the file is over the limit of {} GiB or {} packets",
            file_description::most_bytes >> 30, file_description::most_pieces);
    d_packet.repair_per_group = config.repair_for(description.largest_group());
    if (d_packet.version == 2) {
        const std::string folder = scratch_folder();
        d_repair.emplace(disk_file::scratch(folder));
        const uint64_t needed =
            (packets_per_round() - data_packets()) * description.repair_bytes();
        if (needed > free_bytes(folder))
            throw std::runtime_error(fmt::format(
                "{} has no room for {} bytes of repair packets: set TMPDIR", folder, needed));
    }
    description.digest = d_file.digest(poll);
}

bytes file_sender::next()
{
    if (d_packet.version == 1)
        choose_in_file_order();
    else
        choose_interleaved();
    if (d_packet.is_repair()) {
        d_counters.repair_packets++;
    } else {
        d_body.resize(d_packet.file.bytes_in(d_packet.piece()));
        d_file.read(d_packet.piece() * d_packet.file.piece_bytes, d_body.data(), d_body.size());
        d_counters.bytes += d_body.size();
    }
    d_packet.body = d_body;
    d_packet.number = d_counters.packets++;
    return d_authenticator.wrap(d_packet.serialise());
}

void file_sender::choose_in_file_order()
{
    const uint64_t piece = d_counters.packets % data_packets();
    d_packet.group = d_packet.file.group_of(piece);
    d_packet.index = piece - d_packet.file.first_piece(d_packet.group);
}

void file_sender::choose_interleaved()
{
    const file_description& file = d_packet.file;
    const uint64_t groups = file.groups();
    const uint64_t data_rows = file.largest_group();
    uint64_t row = 0;
    do {
        if (d_slot == groups * (data_rows + d_packet.repair_per_group)) {
            d_round++;
            d_slot = d_groups_encoded = 0;
        }
        row = d_slot / groups;
        // Each row starts at another group, or a periodic loss could always hit the same ones.
        d_packet.group = (d_slot++ + scramble(d_round << 32 | row) % groups) % groups;
    } while (row < data_rows && row >= file.pieces_in(d_packet.group));

    while (d_groups_encoded < groups && d_groups_encoded * data_rows < d_slot)
        encode(d_groups_encoded++);
    d_packet.index = row;
    if (row >= data_rows) {
        const uint64_t repair = row - data_rows;
        d_packet.index = file.pieces_in(d_packet.group) + first_repair_of_round() + repair;
        d_body.resize(file.repair_bytes());
        d_repair->read((d_packet.group * d_packet.repair_per_group + repair) * d_body.size(),
                       d_body.data(), d_body.size());
    }
}

uint64_t file_sender::first_repair_of_round() const
{
    // The index has 32 bits.
    const uint64_t rounds =
        (UINT32_MAX - file_description::most_group_pieces) / d_packet.repair_per_group;
    return d_round % rounds * d_packet.repair_per_group;
}

void file_sender::encode(uint64_t group)
{
    const file_description& file = d_packet.file;
    const uint64_t count = d_packet.repair_per_group;
    const uint64_t pieces = file.pieces_in(group);
    const uint64_t first_repair = first_repair_of_round();
    bytes sums(count * file.repair_bytes()), weights(count), data;
    std::vector<uint8_t*> starts(count);
    for (uint64_t n = 0; n < count; n++)
        starts[n] = sums.data() + n * file.repair_bytes();
    for (uint64_t index = 0; index < pieces; index++) {
        const uint64_t piece = file.first_piece(group) + index;
        data.resize(file.bytes_in(piece));
        d_file.read(piece * file.piece_bytes, data.data(), data.size());
        for (uint64_t n = 0; n < count; n++)
            weights[n] = group_weight(pieces, first_repair + n, index);
        d_adder.add(data, weights.data(), starts.data(), count);
    }
    d_repair->write(group * sums.size(), sums);
}

} // namespace gr::ostbc::transport
