// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <fmt/format.h>

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace gr::ostbc {

//! Throws std::invalid_argument with the formatted message unless \p holds.
template <typename... Args>
void require(bool holds, fmt::format_string<Args...> message, Args&&... args)
{
    if (!holds)
        throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
}

//! Both ends are allowed; NaN is not.
void require_range(std::string_view what, double value, double lowest, double highest);

bool same_name(std::string_view a, std::string_view b);

//! The index of \p name in \p choices, in any letter case; the error lists the choices.
size_t require_choice(std::string_view what, std::string_view name,
                      const std::vector<std::string>& choices);

} // namespace gr::ostbc
