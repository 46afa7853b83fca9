// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <string_view>

namespace gr::ostbc {

//! Stands for bytes that are not UTF-8.
inline constexpr char32_t bad_character = 0xFFFD;

//! A file's bytes as UTF-8, with no byte-order mark, "\n" for line ends and "-" for minus
//! signs.
std::string plain_text(std::string_view bytes);

//! Removes and returns the first character of \p text, which must not be empty.
char32_t take_character(std::string_view& text);

//! Valid UTF-8 on one line and of bounded length, for names and messages.
std::string printable(std::string_view text);

//! "line 2, column 7": where byte \p offset of \p text is, counting characters from 1.
std::string position_in(std::string_view text, size_t offset);

} // namespace gr::ostbc
