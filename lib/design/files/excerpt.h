// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/files/codeword_lexer.h"

#include <optional>
#include <vector>

namespace gr::ostbc {

/*!
 * \brief A pasted text, with spaces in place of what surrounds its matrix.
 *
 * Every character that stays keeps its offset, so errors point into the text as it was pasted.
 * What could change the matrix is never blanked silently: it stays, and the parser refuses it.
 */
class excerpt
{
public:
    //! Throws std::invalid_argument for a second matrix, or one that is changed later.
    explicit excerpt(std::string_view pasted);

    const std::string& text() const { return d_text; }
    //! What the matrix is called; empty if nothing.
    const std::string& name() const { return d_name; }
    //! The numbers to which a program gives names before the matrix.
    const named_constants& constants() const { return d_constants; }
    //! What the user should know of the parts that were left out.
    const std::vector<std::string>& notes() const { return d_notes; }

private:
    struct span {
        size_t begin;
        size_t end;
    };

    std::string_view view(span s) const;
    std::string_view from(size_t offset) const;
    size_t skip_spaces(size_t offset) const;
    size_t end_of_line(size_t offset) const;
    void blank(span s);
    void blank_comments(bool latex);
    void blank_left_side(span side);
    void blank_unpaired_brackets(span s);
    [[noreturn]] void fail(size_t offset, const std::string& why) const;

    // excerpt_latex.cc
    struct command {
        size_t begin;
        size_t end; //!< of its name
        std::string_view name;
    };
    std::vector<command> commands() const;
    size_t end_of_arguments(size_t offset, int count) const;
    void blank_layout();
    void blank_fonts();
    std::optional<span> find_latex_matrix();
    span formula_around(span matrix) const;
    size_t start_of_remark(span tail) const;
    void blank_prose(span prose);
    void keep_formula(span matrix);

    // excerpt_program.cc
    void blank_prompts();
    std::vector<span> statements() const;
    std::optional<span> find_list(span statement) const;
    void keep_statement(span statement, span matrix);
    void pass_over(span statement, bool after_matrix);
    void keep_program_matrix();

    std::string_view d_pasted;
    std::string d_text;
    std::string d_name;
    named_constants d_constants;
    std::vector<std::string> d_notes;
};

} // namespace gr::ostbc
