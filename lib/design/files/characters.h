// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <initializer_list>
#include <string_view>

// Small steps of scanning text. They know only ASCII, whatever the locale.
namespace gr::ostbc {

//! Bounds every look ahead, so that reading takes time in proportion to the text.
inline constexpr size_t longest_name = 64;

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_in_identifier(char c) { return is_letter(c) || is_digit(c) || c == '_'; }

//! Zero outside the text.
inline char at(std::string_view text, size_t i) { return i < text.size() ? text[i] : '\0'; }

inline bool is_one_of(char c, std::string_view choices)
{
    return choices.find(c) != std::string_view::npos;
}

//! In any letter case.
bool is_any_name(std::string_view word, std::initializer_list<std::string_view> names);

//! The characters at the start of \p text that \p belongs accepts.
template <typename Test>
std::string_view leading(std::string_view text, Test belongs)
{
    text = text.substr(0, longest_name);
    return text.substr(0, std::find_if_not(text.begin(), text.end(), belongs) - text.begin());
}

inline std::string_view letters_of(std::string_view text) { return leading(text, is_letter); }

//! The bracket that \p text starts with, up to its partner. Empty if that is not near.
std::string_view leading_group(std::string_view text);

} // namespace gr::ostbc
