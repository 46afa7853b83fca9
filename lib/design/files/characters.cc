// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/characters.h"

#include "support/require.h"

namespace gr::ostbc {

bool is_any_name(std::string_view word, std::initializer_list<std::string_view> names)
{
    return std::any_of(names.begin(), names.end(),
                       [&](std::string_view name) { return same_name(word, name); });
}

std::string_view leading_group(std::string_view text)
{
    // Enough for an array's columns, written with a few characters for each of 64 antennas.
    constexpr size_t longest_group = 4 * longest_name;
    const size_t kind = std::string_view("([{").find(at(text, 0));
    if (kind == std::string_view::npos)
        return {};
    int depth = 0;
    for (size_t i = 0; i < std::min(text.size(), longest_group); i++) {
        depth += (text[i] == text[0]) - (text[i] == ")]}"[kind]);
        if (depth == 0)
            return text.substr(0, i + 1);
    }
    return {};
}

} // namespace gr::ostbc
