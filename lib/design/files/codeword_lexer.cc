// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/codeword_lexer.h"

#include "design/files/characters.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/unicode.h"

#include <algorithm>
#include <charconv>

namespace gr::ostbc {
namespace {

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
    {"\\{", token::open},
    {"\\}", token::close},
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
    {".conj()", token::conjugate},
    {".conjugate()", token::conjugate},
    {".'", token::transpose},
    {".transpose()", token::transpose},
    {".T", token::transpose},
    {".real", token::real_part},
    {".imag", token::imaginary_part},
    {".^", token::power},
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

constexpr std::string_view modules[] = {"np.", "numpy.", "math.", "cmath.",
                                        "sp.", "sympy.", "torch."};

} // namespace

std::optional<token::kind_type> take_superscript(std::string_view& text)
{
    if (at(text, 0) != '^')
        return std::nullopt;
    // Braces, spaces and fonts around the mark mean nothing.
    std::string_view rest = text.substr(1, longest_name);
    std::optional<token::kind_type> kind;
    int depth = 0;
    while (!kind || depth > 0) {
        const std::string_view start = rest;
        if (rest.empty())
            return std::nullopt;
        const char32_t c = take_character(rest);
        if (c == '\\')
            rest.remove_prefix(std::max<size_t>(letters_of(rest).size(), !rest.empty()));
        const std::string_view mark = start.substr(0, start.size() - rest.size());
        depth += (c == '{') - (c == '}');
        if (is_any_name(mark, {"{", "}", " ", "\\,", "\\!", "\\mathrm", "\\mathsf", "\\text",
                               "\\rm", "\\sf"}))
            continue;
        if (kind || depth < 0)
            return std::nullopt;
        if (is_any_name(mark, {"*", "\u2217", "\\ast", "\\star", "\\dagger", "H"}))
            kind = token::conjugate;
        else if (is_any_name(mark, {"T", "\\top", "\\intercal"}))
            kind = token::transpose;
        else if (is_any_name(mark, {"R", "I"}))
            kind = same_name(mark, "R") ? token::real_part : token::imaginary_part;
        else
            return std::nullopt;
    }
    text.remove_prefix(rest.data() - text.data());
    return kind;
}

void codeword_lexer::fail(size_t offset, const std::string& why) const
{
    throw std::invalid_argument(position_in(d_pasted, offset) + ": " + why);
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
    const std::string_view group = leading_group(d_rest);
    if (at(group, 0) != '{')
        fail(offset(), "expected a name in braces");
    d_rest.remove_prefix(group.size());
    return group.substr(1, group.size() - 2);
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

bool codeword_lexer::take_constant(token& t)
{
    if (!d_constants)
        return false;
    const auto found = d_constants->find(leading(d_rest, is_in_identifier));
    if (found == d_constants->end())
        return false;
    d_rest.remove_prefix(found->first.size());
    t.kind = token::number;
    t.value = found->second;
    return true;
}

//! What follows \p stem, which has been taken.
bool codeword_lexer::take_symbol(token& t, std::string_view stem)
{
    std::optional<spelt_symbol> found = take_subscript(stem, d_rest);
    if (!found) {
        // LaTeX's subscript may follow a brace or a superscript: "{x}_1", "x^*_1", "x^*(1)".
        std::string_view later = d_rest.substr(0, longest_name);
        while (take_superscript(later) || is_one_of(at(later, 0), "}*"))
            later.remove_prefix(is_one_of(at(later, 0), "}*"));
        const std::string_view start = later;
        const std::string_view openers = at(d_rest, 0) == '^' ? "_([" : "_";
        if (is_one_of(at(later, 0), openers) && (found = take_subscript(stem, later)))
            d_read_ahead = start.substr(0, start.size() - later.size());
    }
    if (!found && stem.size() == 1 && leading_group(d_rest).find(',') != std::string_view::npos)
        fail(offset(), "it is not clear which of these subscripts numbers the symbols; write "
                       "them as x1, x2, ...");
    if (!found && !is_in_identifier(at(d_rest, 0)))
        found = lone_letter(stem);
    if (!found)
        return false;
    t.kind = token::symbol;
    t.spelling = *found;
    return true;
}

void codeword_lexer::read_number(token& t)
{
    t.kind = token::number;
    if (d_lone_digits > 0) {
        d_lone_digits--;
        t.value = d_rest[0] - '0';
        d_rest.remove_prefix(1);
        return;
    }
    double value = 0;
    const auto [end, error] =
        std::from_chars(d_rest.data(), d_rest.data() + d_rest.size(), value);
    if (error != std::errc())
        fail(offset(), "this number is out of range");
    // The dot in "0..." belongs to the continuation mark.
    const bool gives_dot = end[-1] == '.' && d_rest.substr(end - d_rest.data(), 2) == "..";
    d_rest.remove_prefix(end - d_rest.data() - gives_dot);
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
        const std::string_view name = take_braced();
        // How the columns are aligned.
        if (begins && same_name(name, "array")) {
            skip_space();
            take_braced();
        } else if (begins && !name.empty() && name.back() == '*' && at(d_rest, 0) == '[') {
            d_rest.remove_prefix(leading_group(d_rest).size());
        }
        t.kind = begins ? token::open_matrix : token::close_matrix;
    } else if (take_command("frac") || take_command("tfrac") || take_command("dfrac")) {
        t.kind = token::fraction;
        const std::string_view digits = leading(d_rest.substr(at(d_rest, 0) == ' '), is_digit);
        d_lone_digits = digits.size() <= 2 ? static_cast<int>(digits.size()) : 0;
    } else if (take_command("cdot") || take_command("times")) {
        t.kind = token::times;
    } else if (take_command("over")) {
        t.kind = token::over;
    } else if (take_command("jmath") || take_command("imath")) {
        t.kind = token::number;
        t.value = j;
    } else {
        d_rest.remove_prefix(1);
        const std::string_view start = d_rest;
        const std::string_view name = letters_of(d_rest);
        const bool wrapped = take("mathrm{") || take("operatorname{");
        if (read_keyword(t) && (wrapped ? take("}") : !is_letter(at(d_rest, 0)))) {
            const std::string_view next = d_rest.substr(at(d_rest, 0) == ' ');
            d_lone_digits = t.word == "sqrt" && is_digit(at(next, 0)) && is_letter(at(next, 1));
            return;
        }
        d_rest = start.substr(name.size());
        if (name.size() < 2 || !lone_letter(name) || !take_symbol(t, name))
            fail(t.offset, fmt::format("unknown command '\\{}'", name));
    }
}

void codeword_lexer::read_word(token& t)
{
    take("self.");
    if (take_constant(t))
        return;
    const std::string_view start = d_rest;
    for (const std::string_view module : modules)
        take(module);
    // A keyword may run on into a symbol (jx1), but "import" is no Im of something.
    const std::string_view word = letters_of(d_rest);
    // Nor is the energy E_s Euler's number.
    const bool is_energy = same_name(d_rest.substr(0, 2), "e_");
    if (!same_name(word, "in") && !is_energy && read_keyword(t) &&
        (letters_of(d_rest).size() < 2 || word[0] == 'j' || word[0] == 'J'))
        return;
    // A program's array may have a long name, "tx_symbols[0]"; in "x_k" the k is a subscript.
    std::string_view stem = leading(start, [](char c) { return is_letter(c) || c == '_'; });
    if (!is_one_of(at(start, stem.size()), "(["))
        stem = letters_of(start);
    d_rest = start.substr(stem.size());
    if (!take_symbol(t, stem))
        fail(t.offset, fmt::format("unknown word '{}'; a symbol is a letter and a number, such "
                                   "as x1, and a comment starts with # or %",
                                   word.empty() ? stem : word));
}

void codeword_lexer::read(token& t)
{
    if (d_rest.empty() || take_label(t))
        return;
    if (is_letter(d_rest[0]))
        return read_word(t);
    if (is_digit(d_rest[0]) || (d_rest[0] == '.' && is_digit(at(d_rest, 1))))
        return read_number(t);
    if (const auto mark = take_superscript(d_rest)) {
        t.kind = *mark;
        return;
    }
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
    if (d_rest.data() == d_read_ahead.data())
        d_rest.remove_prefix(d_read_ahead.size());
    token t;
    t.space_before = skip_space();
    t.offset = offset();
    read(t);
    t.text = d_text.substr(t.offset, offset() - t.offset);
    return t;
}

} // namespace gr::ostbc
