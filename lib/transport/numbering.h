// SPDX-License-Identifier: GPL-3.0-or-later
// Keeping track of a sender's packet numbers.
#pragma once

#include <algorithm>
#include <bitset>
#include <cstdint>

namespace gr::ostbc::transport {

//! Which of the latest numbers have been seen.
class number_window
{
public:
    static constexpr uint64_t width = 1024;

    //! One more than the highest number so far.
    uint64_t end() const { return d_end; }
    bool is_too_old(uint64_t number) const { return number + width < d_end; }

    //! False if \p number has been added before, or is too old to tell.
    bool add(uint64_t number)
    {
        if (number >= d_end) {
            d_seen <<= std::min(number + 1 - d_end, width);
            d_end = number + 1;
        }
        if (is_too_old(number) || d_seen[d_end - 1 - number])
            return false;
        d_seen[d_end - 1 - number] = true;
        return true;
    }

private:
    uint64_t d_end = 0;
    std::bitset<width> d_seen;
};

//! What the loss figures are made of.
struct packet_tally {
    uint64_t taken = 0;
    uint64_t lost = 0;
    double repair_sent = 0; //!< among those taken and lost
    uint64_t repaired = 0;
    uint64_t data_due = 0; //!< data packets that should have come by now
    uint64_t data_missing = 0;
    uint64_t bytes = 0;
};

//! Counts the gaps in a numbering. A packet that comes late is no longer lost.
class gap_counter
{
public:
    //! Numbers below \p first were sent before the receiver listened.
    explicit gap_counter(uint64_t first = 0) : d_first(first) {}

    //! \return by how many packets the sender is now known to be further on
    uint64_t add(uint64_t number, packet_tally& tally)
    {
        // The sender has started again.
        if (d_window.is_too_old(number))
            *this = gap_counter(number);
        const uint64_t end = std::max(d_window.end(), d_first);
        tally.taken++;
        if (!d_window.add(number) || number < d_first)
            return 0;
        if (number < end) {
            tally.lost--;
            return 0;
        }
        tally.lost += number - end;
        return number + 1 - end;
    }

private:
    uint64_t d_first;
    number_window d_window;
};

} // namespace gr::ostbc::transport
