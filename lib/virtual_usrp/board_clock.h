// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>

namespace gr::ostbc::virtual_usrp {

//! A motherboard's time register and PPS input. All times are ticks of the master clock;
//! "world" time is the one that all boards live in, and that none of them can read.
class board_clock
{
public:
    //! The board's own PPS comes \p own_phase after the shared one, and its time starts
    //! that much behind. An edge that sets the time latches the new one, or on an N200 the old.
    board_clock(int64_t ticks_per_second, int64_t own_phase, bool has_shared_pps,
                bool latches_old_time)
        : d_second(ticks_per_second), d_own_phase(own_phase), d_has_shared_pps(has_shared_pps),
          d_latches_old_time(latches_old_time), d_offset(ticks_per_second - own_phase)
    {
    }

    //! World time goes on from \p before to \p now.
    void advance(int64_t before, int64_t now)
    {
        if (d_uses_shared_pps && !d_has_shared_pps)
            return;
        const int64_t phase = d_uses_shared_pps ? 0 : d_own_phase;
        const auto last_edge = [&](int64_t t) { return t - (t + d_second - phase) % d_second; };
        if (last_edge(now) == last_edge(before))
            return;
        const int64_t first_edge = last_edge(before) + d_second;
        const int64_t old_time = time_at(first_edge);
        if (d_time_at_next_pps)
            set_time(first_edge, *d_time_at_next_pps);
        d_time_at_next_pps.reset();
        d_last_pps = d_latches_old_time && last_edge(now) == first_edge
                         ? old_time
                         : time_at(last_edge(now));
    }

    int64_t time_at(int64_t world) const { return world + d_offset; }
    int64_t world_at(int64_t time) const { return time - d_offset; }
    int64_t last_pps() const { return d_last_pps; }

    void set_time(int64_t world, int64_t time) { d_offset = time - world; }
    void set_time_at_next_pps(int64_t time) { d_time_at_next_pps = time; }
    void use_shared_pps(bool shared) { d_uses_shared_pps = shared; }
    void follow(const board_clock& master) { d_offset = master.d_offset; }
    //! The register keeps its count, so the time in seconds jumps.
    void set_ticks_per_second(int64_t ticks) { d_second = ticks; }

private:
    int64_t d_second;
    int64_t d_own_phase;
    bool d_has_shared_pps;
    bool d_latches_old_time;
    bool d_uses_shared_pps = false;
    int64_t d_offset;
    int64_t d_last_pps = 0;
    std::optional<int64_t> d_time_at_next_pps;
};

} // namespace gr::ostbc::virtual_usrp
