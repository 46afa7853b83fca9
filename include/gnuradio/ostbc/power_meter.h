// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/api.h>
#include <gnuradio/ostbc/power_report.h>
#include <gnuradio/sync_block.h>

namespace gr::ostbc {

/*!
 * \brief Measures the power balance of a stream per antenna.
 *
 * After each window, the message port "stats" gives a dictionary of power_report's fields.
 */
class OSTBC_API power_meter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<power_meter>;

    /*!
     * \param window samples per antenna in a report
     * \param clip_level I or Q beyond this counts as clipped
     */
    static sptr make(int antennas, int64_t window = 65536, double clip_level = 1);

    //! The last full window; until there is one, what has come so far.
    virtual power_report stats() const = 0;
    //! Everything since the start or reset().
    virtual power_report totals() const = 0;
    virtual void reset() = 0;
};

} // namespace gr::ostbc
