// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/files/codeword_lexer.h"
#include "design/files/linear_form.h"

namespace gr::ostbc {

/*!
 * \brief Reads the entries of a codeword, by recursive descent.
 *
 * As in MATLAB, a space ends an entry unless it is within parentheses or on both sides of an
 * operator. A star that follows a symbol and precedes no factor conjugates.
 */
class expression_reader
{
public:
    //! \param free_spacing spaces and line ends mean nothing, as in LaTeX and Python
    //! \param open_offset of a parenthesis that encloses the matrix, and is no part of an entry
    expression_reader(const codeword_lexer& lexer, bool free_spacing, size_t open_offset);

    const token& peek() const { return d_token; }
    token take();
    bool take(token::kind_type kind);

    linear_form entry();
    std::complex<double> constant_factor();

    //! That of the symbols so far.
    symbol_family family() const { return d_first_symbol.spelling.family; }

    [[noreturn]] void fail(const token& where, const std::string& why) const;
    [[noreturn]] void fail_expecting(const std::string& what) const;

private:
    token lexed();
    bool splits(const token& t) const
    {
        return t.space_before && !d_free_spacing && d_depth == 0;
    }
    bool star_conjugates(const linear_form& left) const;
    linear_form product();
    linear_form signed_factor();
    linear_form factor();
    bool take_power(const linear_form& base);
    linear_form primary();
    linear_form nested(const token& opener);
    linear_form symbol(const token& t);
    linear_form called(const token& name, linear_form argument) const;
    std::complex<double> divisor(const token& where, const linear_form& value) const;

    codeword_lexer d_lexer;
    bool d_free_spacing;
    token d_token;
    token d_following;
    size_t d_open_offset;
    size_t d_unclosed = 0; //!< parentheses, from that one on
    int d_depth = 0;
    token d_first_symbol;
};

} // namespace gr::ostbc
