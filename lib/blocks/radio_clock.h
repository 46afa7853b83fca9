// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>

namespace gr::ostbc {

//! Asking a radio for its time takes a round trip, so the host's clock fills in between.
class radio_clock
{
public:
    bool wants_reading() const { return age_s() > between_readings_s; }
    void expire() { d_read_at = {}; }

    //! True if the radio's time has been set back since the last reading.
    bool set(long double reading_s)
    {
        const bool went_back = reading_s < d_reading_s;
        d_reading_s = reading_s;
        d_read_at = std::chrono::steady_clock::now();
        return went_back;
    }

    long double last_reading_s() const { return d_reading_s; }
    long double now_s() const { return d_reading_s + age_s(); }

private:
    static constexpr double between_readings_s = 0.02;

    double age_s() const
    {
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - d_read_at)
            .count();
    }

    long double d_reading_s = 0;
    std::chrono::steady_clock::time_point d_read_at;
};

} // namespace gr::ostbc
