// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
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

    std::complex<double> value; //!< of a number
    std::string word;           //!< a label or function's name, or a symbol's letter
    int index = 0;              //!< of a symbol
};

//! Splits a codeword, as typed from a paper, MATLAB or LaTeX, into tokens. Copy it to look
//! ahead.
class codeword_lexer
{
public:
    explicit codeword_lexer(std::string_view text) : d_text(text), d_rest(text) {}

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
    bool take_index(token& t);
    void read(token& t);
    void read_number(token& t);
    void read_command(token& t);
    void read_word(token& t);
    bool read_keyword(token& t);

    std::string_view d_text;
    std::string_view d_rest;
};

} // namespace gr::ostbc
