// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/unicode.h"

#include <boost/locale/utf.hpp>
#include <fmt/core.h>

#include <algorithm>
#include <iterator>

namespace gr::ostbc {
namespace {

namespace utf = boost::locale::utf;
using namespace std::string_view_literals;

bool starts_with(std::string_view text, std::string_view start)
{
    return text.substr(0, start.size()) == start;
}

void append(std::string& text, char32_t character)
{
    utf::utf_traits<char>::encode(character, std::back_inserter(text));
}

template <typename Unit>
std::string from_wide(std::string_view bytes, bool big_endian)
{
    std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
    for (size_t i = 0; i < units.size() * sizeof(Unit); i++) {
        const size_t place = i % sizeof(Unit);
        units[i / sizeof(Unit)] |= char32_t{static_cast<unsigned char>(bytes[i])}
                                   << 8 * (big_endian ? sizeof(Unit) - 1 - place : place);
    }
    std::string text;
    for (auto next = units.cbegin(); next != units.cend();) {
        const auto character = utf::utf_traits<Unit>::decode(next, units.cend());
        append(text, utf::is_valid_codepoint(character) ? character : bad_character);
    }
    if (bytes.size() % sizeof(Unit))
        append(text, bad_character);
    return text;
}

// Without a byte-order mark, the zero bytes of a first ASCII character tell the encoding.
std::string to_utf8(std::string_view bytes)
{
    if (starts_with(bytes, "\0\0"sv))
        return from_wide<char32_t>(bytes, true);
    if (bytes.size() >= 4 && bytes.substr(2, 2) == "\0\0"sv)
        return from_wide<char32_t>(bytes, false);
    if (starts_with(bytes, "\xFE\xFF") || starts_with(bytes, "\0"sv))
        return from_wide<char16_t>(bytes, true);
    if (starts_with(bytes, "\xFF\xFE") || (bytes.size() >= 2 && bytes[1] == 0))
        return from_wide<char16_t>(bytes, false);
    return std::string(bytes);
}

bool is_minus(char32_t c) { return c == U'\u2212' || (c >= U'\u2010' && c <= U'\u2015'); }

} // namespace

char32_t take_character(std::string_view& text)
{
    auto next = text.begin();
    const auto character = utf::utf_traits<char>::decode(next, text.end());
    const bool valid = utf::is_valid_codepoint(character);
    text.remove_prefix(valid ? next - text.begin() : 1);
    return valid ? character : bad_character;
}

std::string plain_text(std::string_view bytes)
{
    const std::string utf8 = to_utf8(bytes);
    std::string text;
    text.reserve(utf8.size());
    for (std::string_view rest = utf8; !rest.empty();) {
        const size_t plain =
            std::find_if(rest.begin(), rest.end(),
                         [](unsigned char c) { return c == '\r' || c >= 0x80; }) -
            rest.begin();
        text.append(rest.substr(0, plain));
        rest.remove_prefix(plain);
        if (rest.empty())
            break;
        const char32_t character = take_character(rest);
        if (character == U'\uFEFF' || (character == '\r' && starts_with(rest, "\n")))
            continue;
        append(text, character == '\r' ? '\n' : is_minus(character) ? '-' : character);
    }
    return text;
}

std::string printable(std::string_view text)
{
    constexpr size_t longest = 300;
    std::string result;
    while (!text.empty() && result.size() < longest) {
        const char32_t c = take_character(text);
        append(result, c < ' ' || (c >= 0x7F && c < 0xA0) ? ' ' : c);
    }
    return text.empty() ? result : result + "...";
}

std::string position_in(std::string_view text, size_t offset)
{
    const std::string_view before = text.substr(0, offset);
    size_t column = 1;
    for (auto line = before.substr(before.rfind('\n') + 1); !line.empty(); column++)
        take_character(line);
    return fmt::format("line {}, column {}", std::count(before.begin(), before.end(), '\n') + 1,
                       column);
}

} // namespace gr::ostbc
