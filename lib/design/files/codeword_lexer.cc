// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/codeword_lexer.h"

#include "support/numbers.h"
#include "support/require.h"
#include "support/unicode.h"

#include <algorithm>
#include <charconv>

namespace gr::ostbc {
namespace {

// Bounds every look ahead, so that lexing takes time in proportion to the text.
constexpr size_t longest_name = 64;

// Where one spelling begins another, the longer comes first.
constexpr std::pair<std::string_view, token::kind_type> signs[] = {
    {"\n", token::line_end},
    {"+", token::plus},
    {"-", token::minus},
    {"*", token::star},
    {"\u2217", token::star},
    {",", token::comma},
    {"&", token::comma},
    {";", token::row_end},
    {"\\\\", token::row_end},
    {"(", token::open},
    {")", token::close},
    {"{", token::open},
    {"}", token::close},
    {"[", token::open_matrix},
    {"]", token::close_matrix},
    {"/", token::divide},
    {"./", token::divide},
    {"\u2215", token::divide},
    {".*", token::times},
    {"\u00D7", token::times},
    {"\u00B7", token::times},
    {"\u22C5", token::times},
    {"'", token::conjugate},
    {"\u2019", token::conjugate},
    {"\u2032", token::conjugate},
    {"^*", token::conjugate},
    {"^\u2217", token::conjugate},
    {"^{*}", token::conjugate},
    {"^\\ast", token::conjugate},
    {"^{\\ast}", token::conjugate},
    {"^H", token::conjugate},
    {"^{H}", token::conjugate},
    {".'", token::transpose},
    {"^T", token::transpose},
    {"^{T}", token::transpose},
    {"^R", token::real_part},
    {"^{R}", token::real_part},
    {"^I", token::imaginary_part},
    {"^{I}", token::imaginary_part},
    {"^", token::power},
};

constexpr std::pair<std::string_view, std::string_view> functions[] = {
    {"conjugate", "conj"}, {"conj", "conj"}, {"overline", "conj"}, {"bar", "conj"},
    {"real", "re"},        {"re", "re"},     {"imag", "im"},       {"im", "im"},
    {"sqrt", "sqrt"},      {"exp", "exp"},   {"cos", "cos"},       {"sin", "sin"},
    {"\u221A", "sqrt"},
};

constexpr std::pair<std::string_view, std::complex<double>> constants[] = {
    {"pi", pi}, {"\u03C0", pi}, {"j", j}, {"i", j}, {"e", 2.71828182845904523536}};

// Quotes are a spreadsheet's, and dollars LaTeX's.
constexpr std::string_view spaces[] = {
    " ",   "\t",  "\f",     "\"",     "$",      "~",      "\\,",    "\\;",    "\\!",   "\\ ",
    "\\[", "\\]", "\u00A0", "\u2002", "\u2003", "\u2009", "\u200B", "\u202F", "\u3000"};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
char at(std::string_view text, size_t i) { return i < text.size() ? text[i] : '\0'; }

std::string_view letters_of(std::string_view text)
{
    size_t length = 0;
    while (length < longest_name && is_letter(at(text, length)))
        length++;
    return text.substr(0, length);
}

} // namespace

void codeword_lexer::fail(size_t offset, const std::string& why) const
{
    throw std::invalid_argument(position_in(d_text, offset) + ": " + why);
}

bool codeword_lexer::take(std::string_view spelling)
{
    const char first = at(d_rest, 0);
    if ((first != spelling[0] && !is_letter(first)) ||
        !same_name(d_rest.substr(0, spelling.size()), spelling))
        return false;
    d_rest.remove_prefix(spelling.size());
    return true;
}

bool codeword_lexer::take_command(std::string_view name)
{
    if (at(d_rest, 0) != '\\' || !same_name(letters_of(d_rest.substr(1)), name))
        return false;
    d_rest.remove_prefix(1 + name.size());
    return true;
}

std::string_view codeword_lexer::take_braced()
{
    const size_t close = d_rest.substr(0, 2 * longest_name).find('}');
    if (at(d_rest, 0) != '{' || close == std::string_view::npos)
        fail(offset(), "expected a name in braces");
    const std::string_view inside = d_rest.substr(1, close - 1);
    d_rest.remove_prefix(close + 1);
    return inside;
}

bool codeword_lexer::skip_comment()
{
    const bool continues = take("...");
    if (!continues && !take("%") && !take("#") && !take("//"))
        return false;
    d_rest.remove_prefix(std::min(d_rest.find('\n'), d_rest.size()));
    if (continues)
        take("\n");
    return true;
}

bool codeword_lexer::skip_space()
{
    const size_t start = offset();
    while (!is_letter(at(d_rest, 0)) &&
           (std::any_of(std::begin(spaces), std::end(spaces),
                        [&](std::string_view space) { return take(space); }) ||
            skip_comment() || take_command("quad") || take_command("qquad") ||
            take_command("left") || take_command("right"))) {
    }
    return offset() > start;
}

//! "G4 =" or "\mathbf{G}_4 ="
bool codeword_lexer::take_label(token& t)
{
    if (!is_letter(at(d_rest, 0)) && at(d_rest, 0) != '\\')
        return false;
    const size_t equals = d_rest.substr(0, longest_name).find('=');
    if (equals == std::string_view::npos)
        return false;
    codeword_lexer name(d_rest.substr(0, equals));
    std::string word;
    while (!name.d_rest.empty()) {
        const char c = name.d_rest[0];
        if (is_letter(c) || is_digit(c) || c == '_' || c == '-') {
            word += c;
            name.d_rest.remove_prefix(1);
        } else if (name.take("\\_")) {
            word += '_';
        } else if (!name.take("\\mathbf") && !name.take("\\mathrm") &&
                   !name.take("\\mathcal") && !name.take("{") && !name.take("}")) {
            break;
        }
    }
    if (word.empty() || name.d_rest.find_first_not_of(" \t") != std::string_view::npos)
        return false;
    t.kind = token::label;
    t.word = word;
    d_rest.remove_prefix(equals + 1);
    return true;
}

//! The 1 of x1, x_1, x_{1}, x(1), x[1], or as a subscript character.
bool codeword_lexer::take_index(token& t)
{
    const std::string_view closing = take("_{") ? "}" : take("(") ? ")" : take("[") ? "]" : "";
    if (closing.empty())
        take("_");
    constexpr int most_digits = 6;
    int digits = 0;
    for (; digits < most_digits && !d_rest.empty(); digits++) {
        std::string_view rest = d_rest;
        const char32_t c = take_character(rest);
        const char32_t digit = c - (c >= U'\u2080' ? U'\u2080' : U'0');
        if (digit > 9)
            break;
        t.index = 10 * t.index + static_cast<int>(digit);
        d_rest = rest;
    }
    return digits > 0 && digits < most_digits && (closing.empty() || take(closing));
}

void codeword_lexer::read_number(token& t)
{
    double value = 0;
    const auto [end, error] =
        std::from_chars(d_rest.data(), d_rest.data() + d_rest.size(), value);
    if (error != std::errc())
        fail(offset(), "this number is out of range");
    // The dot in "0..." belongs to the continuation mark.
    const bool gives_dot = end[-1] == '.' && d_rest.substr(end - d_rest.data(), 2) == "..";
    d_rest.remove_prefix(end - d_rest.data() - gives_dot);
    t.kind = token::number;
    t.value = value;
    // So that 1/2j is 1/(2j), as in MATLAB and Python.
    if (letters_of(d_rest).size() == 1 && (take("j") || take("i")))
        t.value *= j;
}

bool codeword_lexer::read_keyword(token& t)
{
    for (const auto& [spelling, name] : functions)
        if (take(spelling)) {
            t.kind = token::function;
            t.word = name;
            return true;
        }
    for (const auto& [spelling, value] : constants)
        if (take(spelling)) {
            t.kind = token::number;
            t.value = value;
            return true;
        }
    return false;
}

void codeword_lexer::read_command(token& t)
{
    const bool begins = take_command("begin");
    if (begins || take_command("end")) {
        if (take_braced() == "array" && begins)
            take_braced();
        t.kind = begins ? token::open_matrix : token::close_matrix;
    } else if (take_command("frac") || take_command("tfrac") || take_command("dfrac")) {
        t.kind = token::fraction;
    } else if (take_command("cdot") || take_command("times")) {
        t.kind = token::times;
    } else {
        d_rest.remove_prefix(1);
        const std::string_view name = letters_of(d_rest);
        const bool wrapped = take("mathrm{") || take("operatorname{");
        if (!read_keyword(t) || (wrapped ? !take("}") : is_letter(at(d_rest, 0))))
            fail(t.offset, fmt::format("unknown command '\\{}'", name));
    }
}

void codeword_lexer::read_word(token& t)
{
    const std::string_view word = letters_of(d_rest);
    take("np.");
    // A keyword may run on into a symbol (jx1), but "import" is no Im of something.
    if (read_keyword(t) && (letters_of(d_rest).size() < 2 || word[0] == 'j' || word[0] == 'J'))
        return;
    d_rest = d_text.substr(t.offset + 1);
    if (!take_index(t))
        fail(t.offset, fmt::format("unknown word '{}'; a symbol is a letter and a number, such "
                                   "as x1, and a comment starts with # or %",
                                   word));
    t.kind = token::symbol;
    t.word = static_cast<char>(word[0] | ('a' - 'A'));
}

void codeword_lexer::read(token& t)
{
    if (d_rest.empty() || take_label(t))
        return;
    if (is_letter(d_rest[0]))
        return read_word(t);
    if (is_digit(d_rest[0]) || (d_rest[0] == '.' && is_digit(at(d_rest, 1))))
        return read_number(t);
    for (const auto& [spelling, kind] : signs)
        if (take(spelling)) {
            t.kind = kind;
            return;
        }
    if (d_rest[0] == '\\')
        return read_command(t);
    if (read_keyword(t))
        return;
    const char32_t character = take_character(d_rest);
    if (character == bad_character)
        fail(t.offset, "this is not text in UTF-8 or UTF-16; save the file as UTF-8");
    fail(t.offset, fmt::format("unexpected character '{}' (U+{:04X})",
                               printable(d_text.substr(t.offset, offset() - t.offset)),
                               static_cast<uint32_t>(character)));
}

token codeword_lexer::next()
{
    token t;
    t.space_before = skip_space();
    t.offset = offset();
    read(t);
    t.text = d_text.substr(t.offset, offset() - t.offset);
    return t;
}

} // namespace gr::ostbc
