// SPDX-License-Identifier: GPL-3.0-or-later
// How UHD finds and opens the device.
#include "virtual_usrp/module.h"

#include "virtual_usrp/tree.h"

#include <uhd/utils/static.hpp>

#include <dlfcn.h>

namespace gr::ostbc::virtual_usrp {
namespace {

constexpr const char* device_type = "ostbc_sim";

struct open_device {
    std::weak_ptr<uhd::device> device;
    product model;
    int boards = 1;
};

//! By serial. UHD calls find() and make() under a lock of its own.
std::map<std::string, open_device>& open_devices()
{
    static std::map<std::string, open_device> devices;
    return devices;
}

settings settings_of(const uhd::device_addr_t& address)
{
    std::map<std::string, std::string> arguments;
    for (const auto& key : address.keys())
        arguments[key] = address[key];
    return parse_settings(arguments);
}

//! The open device with that serial, or else what \p hint would open.
open_device described_by(const uhd::device_addr_t& hint, const std::string& serial)
{
    if (const auto found = open_devices().find(serial);
        found != open_devices().end() && !found->second.device.expired())
        return found->second;
    try {
        const settings config = settings_of(hint);
        return {{}, config.model, config.mboards};
    } catch (const std::invalid_argument&) {
        // UHD would only log it here. From make(), it reaches the caller.
        return {};
    }
}

//! It answers only when asked for by type, so that it never stands in for a real radio.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != device_type)
        return {};
    // UHD hands out one device per address returned here: that joins a sink and a source.
    uhd::device_addr_t address;
    address["type"] = device_type;
    address["serial"] = hint.get("serial", settings().serial);
    const open_device found = described_by(hint, address["serial"]);
    if (!found.model.subdevices.empty())
        address["product"] = found.model.name;
    // UHD leaves "claimed" out when it compares addresses, but not "claimed0". So it does not
    // know several MPM boards again once they are open.
    for (int board = 0; found.model.has_mpm && board < found.boards; board++)
        address[found.boards > 1 ? "claimed" + std::to_string(board) : "claimed"] =
            found.device.expired() ? "False" : "True";
    return {address};
}

uhd::device::sptr make(const uhd::device_addr_t& address)
{
    const settings config = settings_of(address);
    open_device& entry = open_devices()[config.serial];
    if (!entry.device.expired())
        throw uhd::runtime_error("Error during RPC call to `claim'. Error message: Someone "
                                 "tried to claim this device again");
    auto device = make_device(config);
    entry = {device, config.model, config.mboards};
    return device;
}

} // namespace

UHD_STATIC_BLOCK(register_virtual_usrp)
{
    uhd::device::register_device(find, make, uhd::device::USRP);
}

std::string module_path()
{
    Dl_info info{};
    return dladdr(reinterpret_cast<void*>(&find), &info) ? info.dli_fname : "";
}

} // namespace gr::ostbc::virtual_usrp
