// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/require.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cctype>

namespace gr::ostbc {

void require_range(std::string_view what, double value, double lowest, double highest)
{
    require(value >= lowest && value <= highest,
            "{} must be from {:.10g} to {:.10g}, not {:.10g}", what, lowest, highest, value);
}

bool same_name(std::string_view a, std::string_view b)
{
    return std::equal(
        a.begin(), a.end(), b.begin(), b.end(),
        [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); });
}

size_t require_choice(std::string_view what, std::string_view name,
                      const std::vector<std::string>& choices)
{
    for (size_t i = 0; i < choices.size(); i++)
        if (same_name(name, choices[i]))
            return i;
    throw std::invalid_argument(
        fmt::format("unknown {} '{}'; choose from {}", what, name, fmt::join(choices, ", ")));
}

} // namespace gr::ostbc
