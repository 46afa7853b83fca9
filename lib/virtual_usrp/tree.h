// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/hardware.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/property_tree.hpp>

#include <functional>

// The property tree that multi_usrp expects of a device.
namespace gr::ostbc::virtual_usrp {

inline uhd::fs_path board_path(int board) { return uhd::fs_path("/mboards") / board; }

//! Runs \p action as a control transaction, which a dead device does not answer.
template <typename Action>
auto control(hardware& device, Action action)
{
    auto locked = device.lock();
    if (locked.time.is_dead())
        throw uhd::io_error("no response to a control packet");
    return action(locked);
}

//! A node whose value must be one of \p options, and starts as the first.
uhd::property<std::string>& add_choice(uhd::property_tree& tree, const uhd::fs_path& path,
                                       const std::vector<std::string>& options);

void add_lock_sensor(uhd::property_tree& tree, const uhd::fs_path& path, hardware& device,
                     const std::function<bool(hardware::access&)>& is_locked);

//! Each board's name, references, sensors and time registers.
void add_motherboards(uhd::property_tree& tree, hardware& device);

uhd::device::sptr make_device(const settings& config);

} // namespace gr::ostbc::virtual_usrp
