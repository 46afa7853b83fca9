// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/api.h>

#include <vector>

// Exported for the bindings only.
namespace gr::ostbc::recording {

//! A place where the samples repeat with the preamble's signs.
struct preamble_match {
    //! To within a quarter of a period.
    size_t start = 0;
    //! In samples, with its fraction.
    double period = 0;
    //! From 0 to 1: about S / (S + N).
    double coherence = 0;
};

/*!
 * \brief Finds preambles whose period is not known, and so gives the transmitter's sample rate.
 *
 * Every preamble ends with one period, sent nine times with fixed signs. That pattern
 * survives a frequency offset, swapped I and Q, any channel, and resampling.
 *
 * \param antennas the samples of each, which should be about two for each hertz of the signal
 * \return the best match of each distinct period, the most coherent first
 */
OSTBC_API std::vector<preamble_match>
find_preambles(const std::vector<const gr_complex*>& antennas, size_t samples,
               size_t shortest_period, size_t longest_period);

} // namespace gr::ostbc::recording
