// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/per_antenna.h"

#include "support/numbers.h"
#include "support/require.h"

namespace gr::ostbc {

std::vector<double> per_antenna(const char* what, const std::vector<double>& values,
                                int antennas)
{
    require(values.empty() || values.size() == antennas,
            "{} needs a value for each of {} antennas, not {} values", what, antennas,
            values.size());
    return values.empty() ? std::vector<double>(antennas) : values;
}

std::vector<float> per_antenna_gains(const char* what, const std::vector<double>& db,
                                     int antennas)
{
    std::vector<float> gains;
    for (const double value : per_antenna(what, db, antennas)) {
        require(value <= 200, "{} must be at most 200, not {}", what, value);
        gains.push_back(static_cast<float>(db_to_amplitude(value)));
    }
    return gains;
}

} // namespace gr::ostbc
