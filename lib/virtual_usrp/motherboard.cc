// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/tree.h"

#include <uhd/types/sensors.hpp>
#include <uhd/types/time_spec.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>

#include <algorithm>

namespace gr::ostbc::virtual_usrp {
namespace {

using uhd::fs_path;
using uhd::time_spec_t;
using access = hardware::access;

//! MIMO cables join boards 0 and 1, 2 and 3, and so on.
std::optional<int> mimo_master(const access& device, const settings& config, int board)
{
    const int other = board ^ 1;
    if (other >= config.mboards || config.no_ref.count(board) ||
        device.boards[other].clock_source == "mimo")
        return std::nullopt;
    return other;
}

bool is_valid_on_mpm(const board_state& board)
{
    return board.clock_source == board.time_source ||
           (board.clock_source == "external" && board.time_source == "internal");
}

void apply_sources(access& device, const settings& config, int board)
{
    const std::string& source = device.boards[board].time_source;
    // An N200 has no PPS of its own, and never stops listening to its connector.
    device.time.clock(board).use_shared_pps(config.model.kind == family::n200 ||
                                            (source != "internal" && source != "none"));
    device.time.set_time_master(board, source == "mimo" ? mimo_master(device, config, board)
                                                        : std::nullopt);
}

void set_source(hardware& device, int board, std::string board_state::*which,
                const std::string& source, bool waits_for_lock)
{
    const settings& config = device.config;
    control(device, [&](access& locked) {
        board_state wanted = locked.boards[board];
        wanted.*which = source;
        // MPM changes the other source without a word.
        if (config.model.has_mpm && !is_valid_on_mpm(wanted))
            wanted.clock_source = wanted.time_source = source;
        if (waits_for_lock && !config.model.lock_error.empty() && config.no_ref.count(board) &&
            wanted.clock_source != locked.boards[board].clock_source &&
            wanted.clock_source != "internal")
            throw uhd::runtime_error(config.model.lock_error);
        locked.boards[board] = wanted;
        apply_sources(locked, config, board);
    });
}

void add_source(uhd::property_tree& tree, hardware& device, int board, const std::string& name,
                std::string board_state::*which, const std::vector<std::string>& options,
                const std::string& given)
{
    auto& node = add_choice(tree, board_path(board) / name, options);
    // Only RFNoC's drivers read the sources in the device arguments. An X310's does not yet
    // insist on a lock then.
    if (!given.empty() && device.config.model.kind == family::rfnoc) {
        node.set(given);
        set_source(device, board, which, given, device.config.model.has_mpm);
    }
    node.set_publisher([&device, board, which] { return device.lock().boards[board].*which; })
        .add_coerced_subscriber([&device, board, which](const std::string& source) {
            set_source(device, board, which, source, true);
        });
}

void add_references(uhd::property_tree& tree, hardware& device, int board)
{
    const settings& config = device.config;
    device.lock().boards[board] = {config.model.clock_sources[0], config.model.time_sources[0]};
    add_source(tree, device, board, "clock_source", &board_state::clock_source,
               config.model.clock_sources, config.clock_source);
    add_source(tree, device, board, "time_source", &board_state::time_source,
               config.model.time_sources, config.time_source);
    const fs_path sensors = board_path(board) / "sensors";
    add_lock_sensor(tree, sensors / "ref_locked", device, [&config, board](access& locked) {
        return locked.boards[board].clock_source == "internal" || !config.no_ref.count(board);
    });
    if (config.model.kind == family::n200)
        add_lock_sensor(tree, sensors / "mimo_locked", device,
                        [&config, board](access& locked) {
                            return mimo_master(locked, config, board).has_value();
                        });
    auto locked = device.lock();
    apply_sources(locked, config, board);
}

void add_time(uhd::property_tree& tree, const fs_path& path, hardware& device,
              const std::function<int64_t(access&)>& read,
              const std::function<void(access&, int64_t)>& write)
{
    tree.create<time_spec_t>(path)
        .set_publisher([&device, read] {
            return control(device, [&](access& locked) {
                return time_spec_t::from_ticks(read(locked), locked.time.tick_rate());
            });
        })
        .add_coerced_subscriber([&device, write](const time_spec_t& time) {
            control(device, [&](access& locked) {
                write(locked, time.to_ticks(locked.time.tick_rate()));
            });
        });
}

void add_time_registers(uhd::property_tree& tree, hardware& device, int board)
{
    const fs_path path = board_path(board) / "time";
    add_time(
        tree, path / "now", device,
        [=](access& d) { return d.time.clock(board).time_at(d.time.now()); },
        [=](access& d, int64_t time) { d.time.clock(board).set_time(d.time.now(), time); });
    add_time(
        tree, path / "pps", device, [=](access& d) { return d.time.clock(board).last_pps(); },
        [=](access& d, int64_t time) { d.time.clock(board).set_time_at_next_pps(time); });
    add_time(
        tree, path / "cmd", device, [=](access& d) { return d.boards[board].command_time; },
        [=](access& d, int64_t time) { d.boards[board].command_time = time; });
}

//! RFNoC aligns boards that share a PPS as it opens them, and gives up if board 0 has none.
void align_at_opening(hardware& device)
{
    const settings& config = device.config;
    auto locked = device.lock();
    if (config.model.kind != family::rfnoc || config.mboards == 1 ||
        locked.boards[0].time_source == "internal")
        return;
    if (config.no_pps.count(0))
        throw uhd::runtime_error("Failure to create rfnoc_graph.");
    for (int board = 0; board < config.mboards; board++)
        if (!config.no_pps.count(board))
            locked.time.clock(board).follow(locked.time.clock(0));
}

} // namespace

uhd::property<std::string>& add_choice(uhd::property_tree& tree, const fs_path& path,
                                       const std::vector<std::string>& options)
{
    tree.create<std::vector<std::string>>(path / "options").set(options);
    return tree.create<std::string>(path / "value")
        .set_coercer([=](const std::string& value) {
            if (!std::count(options.begin(), options.end(), value))
                throw uhd::value_error("there is no " + path.leaf() + " '" + value + "'");
            return value;
        })
        .set(options[0]);
}

void add_lock_sensor(uhd::property_tree& tree, const fs_path& path, hardware& device,
                     const std::function<bool(access&)>& is_locked)
{
    tree.create<uhd::sensor_value_t>(path).set_publisher([&device, path, is_locked] {
        return uhd::sensor_value_t(path.leaf(), control(device, is_locked), "locked",
                                   "unlocked");
    });
}

void add_motherboards(uhd::property_tree& tree, hardware& device)
{
    const settings& config = device.config;
    for (int board = 0; board < config.mboards; board++) {
        const fs_path path = board_path(board);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = config.serial + (board ? "-" + std::to_string(board) : "");
        eeprom["name"] = "virtual";
        tree.create<uhd::usrp::mboard_eeprom_t>(path / "eeprom").set(eeprom);
        tree.create<std::string>(path / "name").set(config.model.board_name);
        tree.create<double>(path / "tick_rate").set_publisher([&device] {
            return device.lock().time.tick_rate();
        });
        add_references(tree, device, board);
        add_time_registers(tree, device, board);
    }
    align_at_opening(device);
}

} // namespace gr::ostbc::virtual_usrp
