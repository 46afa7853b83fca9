// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>

namespace gr::ostbc {

//! Notices that something has shown no life for too long.
class watchdog
{
public:
    explicit watchdog(double timeout_s) : d_timeout_s(timeout_s) {}

    void feed()
    {
        d_last_look = std::chrono::steady_clock::now();
        d_starved_s = 0;
    }

    //! A long time between two calls counts for little: then it was this process that stood.
    bool has_expired()
    {
        const auto now = std::chrono::steady_clock::now();
        const std::chrono::duration<double> passed = now - d_last_look;
        d_last_look = now;
        d_starved_s += std::min(passed.count(), d_timeout_s / 4);
        return d_starved_s > d_timeout_s;
    }

    double timeout_s() const { return d_timeout_s; }

private:
    double d_timeout_s;
    double d_starved_s = 0;
    std::chrono::steady_clock::time_point d_last_look = std::chrono::steady_clock::now();
};

} // namespace gr::ostbc
