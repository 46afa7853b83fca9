// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/air.h"

#include <chrono>
#include <mutex>

namespace gr::ostbc::virtual_usrp {

//! The state that the device and its streamers share, and the lock around it.
class hardware
{
public:
    //! Holds the lock, and brings the device's time up to the wall clock's.
    class access
    {
    public:
        explicit access(hardware& owner)
            : d_lock(owner.d_mutex), time(owner.d_timeline), state(owner.d_state),
              state_version(owner.d_state_version)
        {
            const std::chrono::duration<double> age =
                std::chrono::steady_clock::now() - owner.d_switched_on;
            const auto ticks =
                static_cast<int64_t>(age.count() * owner.config.master_clock_rate);
            time.advance(ticks - std::exchange(owner.d_wall_ticks, ticks));
        }

    private:
        std::lock_guard<std::mutex> d_lock;

    public:
        timeline& time;
        radio_state& state;
        uint64_t& state_version; //!< to be raised with each change of state
    };

    explicit hardware(settings given) : config(std::move(given)), d_timeline(config)
    {
        d_state.sample_rate = config.master_clock_rate / d_timeline.decimation();
        d_state.tx.resize(config.tx_per_board() * config.mboards);
        d_state.rx.resize(config.rx_per_board() * config.mboards);
    }

    access lock() { return access(*this); }

    const settings config;

private:
    const std::chrono::steady_clock::time_point d_switched_on =
        std::chrono::steady_clock::now();
    std::mutex d_mutex;
    int64_t d_wall_ticks = 0;
    timeline d_timeline;
    radio_state d_state;
    uint64_t d_state_version = 1;
};

} // namespace gr::ostbc::virtual_usrp
