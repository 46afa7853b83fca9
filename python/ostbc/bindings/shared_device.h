// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <uhd/device.hpp>

#include <map>
#include <mutex>

namespace gr::ostbc::bindings {

/*!
 * \brief An open UHD device, with an address by which gr-uhd's blocks get that same one.
 *
 * UHD knows an open device again by what its finder reports. Several MPM boards (N3xx, X4x0)
 * report "claimed0" and so on, which changes once they are open. So UHD tries to open them a
 * second time, and fails. The finder here answers for devices that are already open, and for no
 * others.
 */
class shared_device
{
public:
    explicit shared_device(const std::string& args)
        : d_device(::uhd::device::make(args, ::uhd::device::USRP))
    {
        static std::once_flag registered;
        std::call_once(registered,
                       [] { ::uhd::device::register_device(find, make, ::uhd::device::USRP); });
        // RFNoC's graph is made later, and reads the other arguments.
        const ::uhd::device_addr_t given(args);
        for (const std::string& key : given.keys())
            if (key.rfind("type", 0) != 0)
                d_address[key] = given[key];
        const std::lock_guard lock(mutex);
        d_address["type"] = type;
        d_address[number_key] = std::to_string(devices.size());
        devices[d_address[number_key]] = d_device;
    }

    std::string address() const { return d_address.to_string(); }

private:
    static ::uhd::device_addrs_t find(const ::uhd::device_addr_t& hint)
    {
        if (hint.get("type", "") != type || !make(hint))
            return {};
        ::uhd::device_addr_t found;
        found["type"] = type;
        found[number_key] = hint[number_key];
        return {found};
    }

    static ::uhd::device::sptr make(const ::uhd::device_addr_t& address)
    {
        const std::lock_guard lock(mutex);
        const auto entry = devices.find(address.get(number_key, ""));
        return entry == devices.end() ? nullptr : entry->second.lock();
    }

    static constexpr const char* type = "ostbc_open";
    static constexpr const char* number_key = "ostbc_number";
    static inline std::mutex mutex;
    static inline std::map<std::string, std::weak_ptr<::uhd::device>> devices;

    const ::uhd::device::sptr d_device;
    ::uhd::device_addr_t d_address;
};

} // namespace gr::ostbc::bindings
