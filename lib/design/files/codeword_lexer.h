// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/files/symbol_spelling.h"

#include <complex>
#include <map>
#include <string>
#include <string_view>

namespace gr::ostbc {

struct token {
    enum kind_type {
        end,
        line_end,
        row_end, //!< ";" or LaTeX's "\\"
        comma,   //!< or LaTeX's "&"
        open_matrix,
        close_matrix,
        open,
        close,
        label, //!< a name and its "="
        number,
        symbol,
        function,
        fraction,
        plus,
        minus,
        star,
        times, //!< a sign that, unlike a star, never conjugates
        divide,
        over, //!< TeX's, which divides all that its braces hold
        power,
        conjugate,
        transpose,
        real_part, //!< the paper's superscripts R and I
        imaginary_part,
    };

    kind_type kind = end;
    size_t offset = 0;
    std::string_view text; //!< as written
    bool space_before = false;
    bool starts_line = false; //!< known only where line ends are no tokens

    std::complex<double> value; //!< of a number
    std::string word;           //!< a label's or function's name
    spelt_symbol spelling;
};

using named_constants = std::map<std::string, std::complex<double>, std::less<>>;

//! If \p text starts with a superscript that is a mark, such as ^* or ^{\mathrm{T}}, removes
//! it.
std::optional<token::kind_type> take_superscript(std::string_view& text);

//! Splits a codeword, as typed from a paper, MATLAB or LaTeX, into tokens. Copy it to look
//! ahead.
class codeword_lexer
{
public:
    explicit codeword_lexer(std::string_view text) : codeword_lexer(text, text, nullptr) {}

    //! For an excerpt of \p pasted, whose lines and columns the errors give.
    codeword_lexer(std::string_view text, std::string_view pasted,
                   const named_constants* constants)
        : d_text(text), d_pasted(pasted), d_rest(text), d_constants(constants)
    {
    }

    token next();

    //! Throws std::invalid_argument with the line and column of \p offset.
    [[noreturn]] void fail(size_t offset, const std::string& why) const;

private:
    size_t offset() const { return d_text.size() - d_rest.size(); }
    bool take(std::string_view spelling);
    bool take_command(std::string_view name);
    std::string_view take_braced();
    bool skip_space();
    bool skip_comment();
    bool take_label(token& t);
    bool take_constant(token& t);
    bool take_symbol(token& t, std::string_view stem);
    void read(token& t);
    void read_number(token& t);
    void read_command(token& t);
    void read_word(token& t);
    bool read_keyword(token& t);

    std::string_view d_text;
    std::string_view d_pasted;
    std::string_view d_rest;
    const named_constants* d_constants;
    //! A subscript further on, which was read with its letter: the "_1" of "\bar{x}_1".
    std::string_view d_read_ahead;
    int d_lone_digits = 0; //!< still to come, as arguments without braces: "\frac12"
};

} // namespace gr::ostbc
