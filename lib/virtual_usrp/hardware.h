// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "virtual_usrp/air.h"

#include <chrono>
#include <mutex>
#include <utility>

namespace gr::ostbc::virtual_usrp {

struct board_state {
    std::string clock_source;
    std::string time_source;
    int64_t command_time = 0;
    int64_t lo_settled_at = 0;
};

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
              boards(owner.d_boards), state_version(owner.d_state_version)
        {
            const std::chrono::duration<double> age =
                std::chrono::steady_clock::now() - owner.d_switched_on;
            const auto ticks_in = [&](double seconds) {
                return static_cast<int64_t>(seconds * time.tick_rate());
            };
            time.advance(ticks_in(age.count()) -
                         ticks_in(std::exchange(owner.d_age_s, age.count())));
        }

    private:
        std::lock_guard<std::mutex> d_lock;

    public:
        timeline& time;
        radio_state& state;
        std::vector<board_state>& boards;
        uint64_t& state_version; //!< to be raised with each change of state
    };

    explicit hardware(settings given)
        : config(std::move(given)), d_timeline(config), d_boards(config.mboards)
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
    double d_age_s = 0;
    timeline d_timeline;
    radio_state d_state;
    std::vector<board_state> d_boards;
    uint64_t d_state_version = 1;
};

} // namespace gr::ostbc::virtual_usrp
