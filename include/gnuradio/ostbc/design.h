// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

#include <functional>

namespace gr::ostbc {

struct design_options {
    //! Only coefficients of 0, +-1 and +-j. Symbols may still be rotated.
    bool integer = false;

    //! Random starting points to try; by default a number that suits the size.
    std::optional<int> starts;

    //! How far average over minimum power may exceed the constellation's own. May be infinite.
    double max_dip_db = 3;

    //! Called now and then with the share of the work done. An exception from it ends the
    //! search.
    std::function<void(double)> progress;
};

/*!
 * \brief Searches for a power-balanced code of maximal square rate.
 *
 * The code has 2^a slots, the fewest that hold \p antennas, and a + 1 symbols. Of the codes
 * found, those with no zeros come first, then those within max_dip_db, then the lowest peak.
 */
OSTBC_API code design(int antennas, const constellation& points = "qpsk", uint64_t seed = 0,
                      const design_options& options = {});

} // namespace gr::ostbc
