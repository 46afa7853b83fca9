// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/codeword_expression.h"

#include "support/numbers.h"
#include "support/unicode.h"

#include <gnuradio/ostbc/limits.h>

#include <fmt/core.h>

#include <utility>

namespace gr::ostbc {
namespace {

using complex = std::complex<double>;

bool starts_factor(const token& t)
{
    return t.kind == token::number || t.kind == token::symbol || t.kind == token::function ||
           t.kind == token::fraction || t.kind == token::open;
}

bool is_sign(const token& t) { return t.kind == token::plus || t.kind == token::minus; }

complex conjugated(complex z) { return std::conj(z); }
complex real_part(complex z) { return z.real(); }
complex imaginary_part(complex z) { return z.imag(); }

} // namespace

expression_reader::expression_reader(const codeword_lexer& lexer, bool free_spacing,
                                     size_t open_offset)
    : d_lexer(lexer), d_free_spacing(free_spacing), d_open_offset(open_offset)
{
    d_token = lexed();
    d_following = lexed();
}

token expression_reader::lexed()
{
    token t = d_lexer.next();
    while (d_free_spacing && t.kind == token::line_end) {
        t = d_lexer.next();
        t.starts_line = true;
    }
    if (t.offset == d_open_offset) {
        t.kind = token::open_matrix;
        d_unclosed = 1;
    } else if (d_unclosed > 0 && t.text == "(") {
        d_unclosed++;
    } else if (d_unclosed > 0 && t.text == ")" && --d_unclosed == 0) {
        t.kind = token::close_matrix;
    }
    return t;
}

token expression_reader::take()
{
    return std::exchange(d_token, std::exchange(d_following, lexed()));
}

bool expression_reader::take(token::kind_type kind)
{
    if (d_token.kind != kind)
        return false;
    take();
    return true;
}

void expression_reader::fail(const token& where, const std::string& why) const
{
    d_lexer.fail(where.offset, why);
}

void expression_reader::fail_expecting(const std::string& what) const
{
    fail(d_token,
         fmt::format("expected {}, not {}", what,
                     d_token.kind == token::end        ? "the end of the text"
                     : d_token.kind == token::line_end ? "the end of the line"
                                                       : "'" + printable(d_token.text) + "'"));
}

linear_form expression_reader::entry()
{
    linear_form sum = product();
    while (is_sign(d_token) && !(splits(d_token) && !d_following.space_before)) {
        const double sign = take().kind == token::minus ? -1 : 1;
        sum.add(product(), sign);
    }
    return sum;
}

linear_form expression_reader::product()
{
    // The numbers are gathered apart, so that many of them cost one pass over the symbols.
    linear_form symbols{1.0, {}};
    complex scale = 1;
    const auto multiply = [&](const token& where, linear_form value) {
        if (value.is_constant())
            scale *= value.constant;
        else if (symbols.is_constant())
            symbols = std::move(value);
        else
            fail(where, "symbols cannot be multiplied together; separate entries with a space "
                        "or a comma");
    };
    multiply(d_token, signed_factor());
    for (;;) {
        const token next = d_token;
        // No entry is a number other than 0, so "j x1" can only be a product.
        const bool incomplete = symbols.is_constant() && scale != 0.0 &&
                                (next.kind == token::symbol || next.kind == token::function);
        if (take(token::divide)) {
            scale /= divisor(next, signed_factor());
        } else if (take(token::star) || take(token::times)) {
            if (d_token.kind == token::open_matrix)
                break;
            multiply(next, signed_factor());
        } else if (starts_factor(next) && (!splits(next) || incomplete)) {
            multiply(next, factor());
        } else {
            break;
        }
    }
    symbols.apply([&](complex z) { return z * scale; });
    return symbols;
}

linear_form expression_reader::signed_factor()
{
    bool negative = false;
    while (is_sign(d_token))
        negative ^= take().kind == token::minus;
    linear_form value = factor();
    // Subtracting keeps the imaginary part of -1 at +0, so that sqrt(-1) is j and not -j.
    if (negative)
        value.apply([](complex z) { return complex() - z; });
    return value;
}

bool expression_reader::star_conjugates(const linear_form& left) const
{
    if (d_token.kind != token::star || left.is_constant())
        return false;
    return !starts_factor(d_following) || (d_following.space_before && !d_token.space_before);
}

//! A "^", or after a number Python's "**".
bool expression_reader::take_power(const linear_form& base)
{
    if (!base.is_constant() || d_token.kind != token::star || d_following.kind != token::star)
        return take(token::power);
    take();
    take();
    return true;
}

linear_form expression_reader::factor()
{
    linear_form value = primary();
    const token mark = d_token;
    if (star_conjugates(value)) {
        take();
        value.apply(conjugated);
    } else if (take_power(value)) {
        const double sign = take(token::minus) ? -1 : 1;
        const linear_form exponent = primary();
        if (!value.is_constant() || !exponent.is_constant())
            fail(mark, "only numbers can be raised to a power");
        value.constant = std::pow(value.constant, sign * exponent.constant);
    }
    // A few in a row, "x.conj().real"; each costs a pass over the symbols.
    for (int marks = 0; marks < 3; marks++)
        if (take(token::conjugate))
            value.apply(conjugated);
        else if (take(token::real_part))
            value.apply(real_part);
        else if (take(token::imaginary_part))
            value.apply(imaginary_part);
    return value;
}

linear_form expression_reader::primary()
{
    if (!starts_factor(d_token))
        fail_expecting("a symbol or a number");
    const token t = take();
    if (t.kind == token::number)
        return {t.value, {}};
    if (t.kind == token::symbol)
        return symbol(t);
    if (++d_depth > limits::code_file_nesting)
        fail(t, fmt::format("nested more than {} deep", limits::code_file_nesting));
    linear_form value = nested(t);
    d_depth--;
    return value;
}

linear_form expression_reader::nested(const token& opener)
{
    if (opener.kind == token::function)
        return called(opener, primary());
    if (opener.kind == token::fraction) {
        linear_form value = primary();
        const complex below = divisor(opener, primary());
        value.apply([&](complex z) { return z / below; });
        return value;
    }
    linear_form value = entry();
    if (const token bar = d_token; take(token::over)) {
        const complex below = divisor(bar, entry());
        value.apply([&](complex z) { return z / below; });
    }
    const std::string closing = opener.text == "(" ? ")" : opener.text == "{" ? "}" : "\\}";
    if (d_token.text != closing)
        fail_expecting("'" + closing + "'");
    take();
    return value;
}

linear_form expression_reader::symbol(const token& t)
{
    if (d_first_symbol.kind == token::end)
        d_first_symbol = t;
    const spelt_symbol& first = d_first_symbol.spelling;
    const auto& [family, index] = t.spelling;
    if (family.stem.empty() != first.family.stem.empty()) {
        const token& letter = family.stem.empty() ? t : d_first_symbol;
        fail(letter, fmt::format("'{}' has no value here; write the number in its place, or "
                                 "if it is a symbol, number it as the others",
                                 printable(letter.text)));
    }
    if (!(family == first.family))
        fail(t, fmt::format("all symbols must share one letter and one form of subscript, and "
                            "the first is '{}'",
                            printable(d_first_symbol.text)));
    if (std::abs(index) > limits::slots)
        fail(t, fmt::format("a code has at most {} symbols", limits::slots));
    return {0.0, {{index, {1.0, j}}}};
}

linear_form expression_reader::called(const token& name, linear_form argument) const
{
    const std::string& f = name.word;
    if (f == "conj" || f == "re" || f == "im") {
        argument.apply(f == "conj" ? conjugated : f == "re" ? real_part : imaginary_part);
        return argument;
    }
    if (!argument.is_constant())
        fail(name, f + " takes a number, not a symbol");
    const complex z = argument.constant;
    return {f == "sqrt"  ? std::sqrt(z)
            : f == "exp" ? std::exp(z)
            : f == "cos" ? std::cos(z)
                         : std::sin(z),
            {}};
}

complex expression_reader::divisor(const token& where, const linear_form& value) const
{
    if (!value.is_constant() || value.constant == 0.0)
        fail(where, value.is_constant() ? "division by zero" : "division by a symbol");
    return value.constant;
}

complex expression_reader::constant_factor()
{
    const token first = d_token;
    const linear_form value = signed_factor();
    if (!value.is_constant() || value.constant == 0.0)
        fail(first, "a matrix can be scaled only by a number other than 0");
    return value.constant;
}

} // namespace gr::ostbc
