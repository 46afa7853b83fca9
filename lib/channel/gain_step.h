// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/delay_line.h"
#include "channel/faults.h"

#include <deque>

namespace gr::ostbc {

/*!
 * \brief A receiver's automatic gain control, which is wrong for a while when a burst arrives.
 *
 * Like a real one it reacts to the signal, not to a tag: a burst is what follows a silence.
 */
class gain_step
{
public:
    //! Zeros on all transmit antennas that make a silence. A codeword's own zeros are fewer.
    static constexpr size_t silence_samples = 16;

    explicit gain_step(const channel_config& config);

    bool is_on() const { return d_step_db != 0; }

    //! Looks for bursts in the input from sample \p first on.
    void watch(const gr_complex* const* sent, size_t antennas, uint64_t first, size_t count,
               const delay_line& delay);

    //! Scales the output from sample \p first on.
    void apply(const antenna_signals& received, uint64_t first);

private:
    double d_step_db;
    double d_hold_samples;
    double d_decay; //!< of the error in dB, per sample
    size_t d_zeros = silence_samples;
    std::deque<uint64_t> d_arrivals;
    uint64_t d_last_arrival = 0;
    double d_error_db = 0;
};

} // namespace gr::ostbc
