// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/symbol_spelling.h"

#include "design/files/characters.h"
#include "support/require.h"
#include "support/unicode.h"

#include <vector>

namespace gr::ostbc {
namespace {

constexpr size_t most_digits = 5;
constexpr int latin_letters = 26;
constexpr std::string_view greek_letters[] = {
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda",
    "mu",    "nu",   "xi",    "rho",   "sigma",   "tau",  "phi", "chi",   "psi",   "omega"};

//! In lower case and without spaces.
std::string folded(std::string_view text)
{
    std::string result;
    for (const char c : text)
        if (c != ' ')
            result += is_letter(c) ? static_cast<char>(c | ('a' - 'A')) : c;
    return result;
}

std::optional<int> take_digits(std::string_view& text)
{
    int value = 0;
    size_t digits = 0;
    for (; digits <= most_digits && !text.empty(); digits++) {
        std::string_view rest = text;
        const char32_t c = take_character(rest);
        const char32_t digit = c - (c >= U'\u2080' ? U'\u2080' : U'0');
        if (digit > 9)
            break;
        value = 10 * value + static_cast<int>(digit);
        text = rest;
    }
    return digits > 0 && digits <= most_digits ? std::optional(value) : std::nullopt;
}

//! "3", or a counter and its offset: "k", "2*k-1". A symbol such as x1 is no counter.
bool read_position(std::string_view text, spelt_symbol& symbol)
{
    const size_t sign = text.find_last_not_of("0123456789");
    const bool has_offset = is_one_of(at(text, sign), "+-");
    if (sign == std::string_view::npos || has_offset) {
        std::string_view digits = text.substr(sign + 1);
        const std::optional<int> number = take_digits(digits);
        symbol.index = number.value_or(0) * (at(text, sign) == '-' ? -1 : 1);
        if (!number || !has_offset)
            return number.has_value();
        text = text.substr(0, sign);
    }
    for (size_t i = 0; i < text.size(); i++)
        if (is_letter(text[i]) ? is_digit(at(text, i + 1))
                               : !is_one_of(text[i], "0123456789*+-()"))
            return false;
    symbol.family.counter = text;
    return std::any_of(text.begin(), text.end(), is_letter);
}

//! One of the subscripts tells the symbols apart. The others choose the block of symbols.
bool read_subscripts(std::string_view text, spelt_symbol& symbol)
{
    std::vector<std::string_view> numbered;
    std::vector<std::string_view> named;
    for (size_t start = 0; start <= text.size();) {
        const std::string_view part = text.substr(start, text.find(',', start) - start);
        if (part != ":" && part != "...")
            (letters_of(part) == part ? named : numbered).push_back(part);
        start += part.size() + 1;
    }
    const auto& candidates = numbered.empty() ? named : numbered;
    if (candidates.size() != 1)
        return false;
    // A range is told by where it starts, and Python's may leave out a start of 0.
    const std::string_view first = candidates[0].substr(0, candidates[0].find(':'));
    symbol.family.other_subscripts =
        std::string(text).erase(first.data() - text.data(), first.size());
    return first.empty() ? !candidates[0].empty() : read_position(first, symbol);
}

} // namespace

std::string symbol_family::name_of(int index) const
{
    if (stem.empty())
        return index < latin_letters ? std::string(1, static_cast<char>('a' + index))
                                     : std::string(greek_letters[index - latin_letters]);
    if (counter.empty())
        return stem + std::to_string(index);
    return fmt::format("{}({}{})", stem, counter, index ? fmt::format("{:+}", index) : "");
}

std::optional<spelt_symbol> take_subscript(std::string_view stem, std::string_view& rest)
{
    spelt_symbol symbol{{folded(stem), "", ""}, 0};
    const bool lowered = at(rest, 0) == '_';
    std::string_view after = rest.substr(lowered);
    if (is_one_of(at(after, 0), lowered ? "{" : "([")) {
        const std::string_view group = leading_group(after);
        if (group.empty() ||
            !read_subscripts(folded(group.substr(1, group.size() - 2)), symbol))
            return std::nullopt;
        after.remove_prefix(group.size());
    } else if (lowered && letters_of(after).size() == 1) {
        symbol.family.counter = folded(after.substr(0, 1));
        after.remove_prefix(1);
    } else if (const std::optional<int> number = take_digits(after)) {
        symbol.index = *number;
    } else {
        return std::nullopt;
    }
    rest = after;
    return symbol;
}

std::optional<spelt_symbol> lone_letter(std::string_view name)
{
    const symbol_family letters{"", "", ""};
    if (name.size() == 1)
        return spelt_symbol{letters, folded(name)[0] - 'a'};
    for (size_t i = 0; i < std::size(greek_letters); i++)
        if (same_name(name, greek_letters[i]))
            return spelt_symbol{letters, latin_letters + static_cast<int>(i)};
    return std::nullopt;
}

} // namespace gr::ostbc
