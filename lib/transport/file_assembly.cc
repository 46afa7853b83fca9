// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/file_assembly.h"

#include "transport/erasure_code.h"

namespace gr::ostbc::transport {

file_assembly::file_assembly(const file_description& file, const std::string& folder, int mode)
    : d_description(file), d_folder(folder), d_file(disk_file::temporary(folder, mode))
{
    d_file.resize(file.size);
}

void file_assembly::add(const file_packet& packet, packet_tally& tally)
{
    const uint64_t size = d_description.pieces_in(packet.group);
    // Version 2 sends a piece of every group before the next piece of any.
    const uint64_t due =
        packet.version == 1 ? packet.piece() + 1 : packet.index * d_description.groups();
    d_pieces_due = std::min(std::max(d_pieces_due, due), d_description.pieces());

    const group_state& state = d_groups[packet.group];
    if (state.pieces == size)
        return;
    if (packet.is_repair())
        store_repair(packet.group, packet.index - size, packet.body);
    else if (!state.has[packet.index])
        store_piece(packet.group, packet.index, packet.body);
    if (state.pieces < size && state.pieces + state.repairs >= size)
        solve(packet.group, tally);
}

void file_assembly::store_piece(uint64_t group, uint64_t index, byte_view body)
{
    d_file.write((d_description.first_piece(group) + index) * d_description.piece_bytes, body);
    group_state& state = d_groups[group];
    state.has[index] = true;
    state.pieces++;
    d_pieces++;
    d_bytes += body.size;
}

// The scratch file starts with a list of repair numbers for each group. Then come the first
// repair packet of every group, the second of every group, and so on.
uint64_t file_assembly::list_offset(uint64_t group) const
{
    return group * d_description.largest_group() * sizeof(uint32_t);
}

uint64_t file_assembly::repair_offset(uint64_t group, uint64_t place) const
{
    const uint64_t groups = d_description.groups();
    return list_offset(groups) + (place * groups + group) * d_description.repair_bytes();
}

std::vector<uint32_t> file_assembly::repairs_of(uint64_t group)
{
    if (!d_scratch)
        d_scratch.emplace(disk_file::scratch(d_folder));
    std::vector<uint32_t> repairs(d_groups[group].repairs);
    d_scratch->read(list_offset(group), reinterpret_cast<uint8_t*>(repairs.data()),
                    repairs.size() * sizeof(uint32_t));
    return repairs;
}

void file_assembly::store_repair(uint64_t group, uint32_t repair, byte_view body)
{
    const std::vector<uint32_t> stored = repairs_of(group);
    if (std::find(stored.begin(), stored.end(), repair) != stored.end())
        return;
    d_scratch->write(repair_offset(group, stored.size()), body);
    d_scratch->write(list_offset(group) + stored.size() * sizeof repair,
                     {reinterpret_cast<const uint8_t*>(&repair), sizeof repair});
    d_groups[group].repairs++;
    d_repairs_stored++;
}

void file_assembly::solve(uint64_t group, packet_tally& tally)
{
    group_state& state = d_groups[group];
    const uint64_t size = d_description.pieces_in(group);
    const uint64_t first = d_description.first_piece(group);
    const std::vector<uint32_t> repairs = repairs_of(group);
    std::vector<bytes> sums(repairs.size(), bytes(d_description.repair_bytes()));
    std::vector<uint8_t*> starts;
    for (size_t n = 0; n < repairs.size(); n++) {
        d_scratch->read(repair_offset(group, n), sums[n].data(), sums[n].size());
        starts.push_back(sums[n].data());
    }

    // Taking out the pieces that did arrive leaves sums of the missing ones alone.
    std::vector<uint64_t> missing;
    weighted_adder adder;
    bytes data, weights(repairs.size());
    for (uint64_t index = 0; index < size; index++) {
        if (!state.has[index]) {
            missing.push_back(index);
            continue;
        }
        data.resize(d_description.bytes_in(first + index));
        d_file.read((first + index) * d_description.piece_bytes, data.data(), data.size());
        for (size_t n = 0; n < repairs.size(); n++)
            weights[n] = group_weight(size, repairs[n], index);
        adder.add(data, weights.data(), starts.data(), starts.size());
    }

    equation_solver solver;
    std::vector<size_t> independent;
    weights.resize(missing.size());
    for (size_t n = 0; n < repairs.size(); n++) {
        for (size_t m = 0; m < missing.size(); m++)
            weights[m] = group_weight(size, repairs[n], missing[m]);
        if (solver.add(0, weights, std::move(sums[n])))
            independent.push_back(n);
    }
    if (independent.size() < missing.size()) {
        // One more packet is needed. Storing the useful ones afresh makes room for it.
        d_repairs_stored -= state.repairs;
        state.repairs = 0;
        data.resize(d_description.repair_bytes());
        for (const size_t n : independent) {
            d_scratch->read(repair_offset(group, n), data.data(), data.size());
            store_repair(group, repairs[n], data);
        }
        return;
    }
    for (const auto& [m, value] : solver.take_solved()) {
        const uint64_t length = d_description.bytes_in(first + missing[m]);
        store_piece(group, missing[m], {value.data(), length});
        tally.repaired++;
        tally.bytes += length;
    }
}

uint64_t file_assembly::disk_bytes() const
{
    // A lone piece may touch a block of the disk at each of its ends.
    constexpr uint64_t block_bytes = 4096;
    const uint64_t lone_bytes = d_description.repair_bytes() + 2 * block_bytes;
    const uint64_t scratch_size = repair_offset(0, d_description.largest_group());
    return std::min(d_pieces * lone_bytes, d_description.size) +
           std::min(d_repairs_stored * lone_bytes, scratch_size);
}

std::vector<file_assembly::range> file_assembly::missing(size_t most) const
{
    std::vector<range> gaps;
    const auto add_gap = [&](uint64_t piece, uint64_t count) {
        const uint64_t first = piece * d_description.piece_bytes;
        const uint64_t end =
            std::min(first + count * d_description.piece_bytes, d_description.size);
        if (!gaps.empty() && gaps.back().second + 1 == first)
            gaps.back().second = end - 1;
        else if (end > first)
            gaps.emplace_back(first, end - 1);
    };
    for (uint64_t group = 0; group < d_description.groups() && gaps.size() <= most; group++) {
        const uint64_t first = d_description.first_piece(group);
        const uint64_t size = d_description.pieces_in(group);
        const auto state = d_groups.find(group);
        if (state == d_groups.end())
            add_gap(first, size);
        else
            for (uint64_t index = 0; index < size; index++)
                if (!state->second.has[index])
                    add_gap(first + index, 1);
    }
    gaps.resize(std::min(gaps.size(), most));
    return gaps;
}

} // namespace gr::ostbc::transport
