// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/code_file.h"
#include "design/files/codeword_expression.h"
#include "design/files/excerpt.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/ostbc/limits.h>

#include <algorithm>
#include <set>

// A file is one matrix and perhaps its rotation, in either order:
//   [name =] [number] rows [scaling or transposition]
//   rotation_deg = angles
namespace gr::ostbc {
namespace {

//! Far more than the first rows, which show the layout; and few enough that a file which is
//! past the limits is refused at once.
constexpr size_t surveyed_tokens = 1 << 18;

//! More than any page of a paper or a program. A longer text must be the matrix alone.
constexpr size_t longest_paste_bytes = 1 << 20;

//! What must be known of the text before any of it is read.
struct layout {
    //! LaTeX, or Python's list of lists: signs part the entries and rows, and spaces do not.
    bool free_spacing = false;
    //! A spreadsheet's: several lines, with semicolons between the entries of each.
    bool semicolons_part_entries = false;
    //! A parenthesis that opens whole rows.
    size_t open_offset = SIZE_MAX;
};

layout survey(codeword_lexer lexer)
{
    layout found;
    int depth = 0;
    size_t opened = 0;
    bool holds_rows = false;
    bool in_rotation = false;
    bool bracketed = false;
    size_t lines_with_semicolons = 0;
    bool counted = false;
    int brackets = 0;
    bool commas_part_entries = false;
    bool commas_part_rows = false;
    size_t tokens = 0;
    token previous;
    for (token t = lexer.next(); t.kind != token::end; previous = t, t = lexer.next()) {
        if (t.kind == token::label)
            in_rotation = same_name(t.word, "rotation_deg");
        found.free_spacing |= t.text == "&" ||
                              (t.kind == token::open_matrix && t.text != "[") ||
                              t.text == "\\\\";
        bracketed |= t.kind == token::open_matrix && !in_rotation;
        brackets += (t.kind == token::open_matrix) - (t.kind == token::close_matrix);
        commas_part_entries |= t.kind == token::comma && brackets == 2;
        commas_part_rows |= t.kind == token::comma && brackets == 1 && previous.text == "]";
        if (t.text == "(" && depth++ == 0) {
            opened = t.offset;
            holds_rows = false;
        }
        holds_rows |= t.kind == token::row_end || t.kind == token::line_end;
        const bool enough = t.kind != token::line_end && ++tokens == surveyed_tokens;
        if (depth > 0 && (enough || (t.text == ")" && --depth == 0)) && holds_rows &&
            !in_rotation)
            found.open_offset = opened;
        if (enough)
            break;
        if (t.kind == token::line_end)
            counted = in_rotation = false;
        else if (previous.text == ";" && t.text != ";" && !std::exchange(counted, true))
            lines_with_semicolons++;
    }
    found.free_spacing |= commas_part_entries && commas_part_rows;
    found.semicolons_part_entries = lines_with_semicolons > 1 && !bracketed;
    return found;
}

class codeword_parser
{
public:
    codeword_parser(const codeword_lexer& lexer, const layout& shape)
        : d_in(lexer, shape.free_spacing, shape.open_offset),
          d_semicolons_part_entries(shape.semicolons_part_entries)
    {
    }

    written_code parse()
    {
        for (skip_separators(); d_in.peek().kind != token::end; skip_separators()) {
            const token first = d_in.peek();
            const bool labelled = d_in.take(token::label);
            if (labelled && same_name(first.word, "rotation_deg")) {
                read_rotation(first);
                continue;
            }
            if (!d_rows.empty())
                d_in.fail(first, "a file holds one matrix, and this follows its end");
            if (labelled)
                d_result.name = first.word;
            read_matrix();
        }
        require(!d_rows.empty(), "there is no matrix, such as: x1 x2; -x2* x1*");
        fill_matrices();
        return std::move(d_result);
    }

private:
    void skip_separators()
    {
        while (d_in.take(token::line_end) || d_in.take(token::row_end) ||
               d_in.take(token::comma)) {
        }
    }

    void read_rotation(const token& label)
    {
        if (!d_result.rotation_deg.empty())
            d_in.fail(label, "rotation_deg is given twice");
        const bool bracketed = d_in.take(token::open_matrix) || d_in.take(token::open);
        do {
            const double sign = d_in.take(token::minus) ? -1 : 1;
            if (d_in.peek().kind != token::number || d_in.peek().value.imag() != 0 ||
                d_result.rotation_deg.size() == limits::slots)
                d_in.fail_expecting("an angle in degrees for each symbol");
            d_result.rotation_deg.push_back(sign * d_in.take().value.real());
            d_in.take(token::comma);
        } while ((d_in.peek().kind == token::number || d_in.peek().kind == token::minus) &&
                 (bracketed || !d_in.peek().starts_line));
        if (bracketed && !d_in.take(token::close_matrix) && !d_in.take(token::close))
            d_in.fail_expecting("a closing bracket");
    }

    void read_matrix()
    {
        int depth = 0;
        for (;;) {
            const token t = d_in.peek();
            if (t.kind == token::end || t.kind == token::label) {
                if (depth > 0)
                    d_in.fail_expecting("a closing bracket");
                return end_row();
            }
            if (d_in.take(token::open_matrix)) {
                if (!d_row.empty())
                    d_in.fail(t, "a bracket cannot open within a row");
                if (d_after_block)
                    d_in.fail(t, "matrices side by side are not read; write out one matrix");
                d_rows_before_bracket = d_rows.size();
                if (++depth > limits::code_file_nesting)
                    d_in.fail(
                        t, fmt::format("nested more than {} deep", limits::code_file_nesting));
            } else if (depth > 0 && d_in.take(token::close_matrix)) {
                end_row();
                d_after_block = d_rows.size() > d_rows_before_bracket + 1;
                // Each row may have brackets of its own.
                if (--depth == 0 && !another_bracket_follows())
                    return;
            } else if (d_in.take(token::line_end) || d_in.take(token::row_end)) {
                d_after_block = false;
                if (t.kind == token::line_end || !d_semicolons_part_entries)
                    end_row();
            } else if (!d_in.take(token::comma)) {
                read_entry(depth);
            }
        }
    }

    bool another_bracket_follows()
    {
        bool modified = false;
        for (;; modified = true) {
            if (d_in.take(token::divide)) {
                d_scale /= d_in.constant_factor();
            } else if (d_in.take(token::star) || d_in.take(token::times)) {
                d_scale *= d_in.constant_factor();
            } else if (d_in.take(token::transpose)) {
                d_transposed = !d_transposed;
            } else if (d_in.peek().kind == token::conjugate) {
                d_in.fail(d_in.peek(), "write .' to transpose; to conjugate, mark the entries");
            } else {
                break;
            }
        }
        d_after_block &= d_in.peek().kind != token::line_end && d_in.peek().text != ";";
        skip_separators();
        return !modified && d_in.peek().kind == token::open_matrix;
    }

    void read_entry(int depth)
    {
        const token first = d_in.peek();
        linear_form value = d_in.entry();
        if (value.is_constant() && depth == 0 && d_rows.empty() && d_row.empty() &&
            d_in.peek().kind == token::open_matrix) {
            d_scale *= value.constant;
            return;
        }
        for (const auto& [index, w] : value.symbols) {
            if (!std::isfinite(std::norm(w.of_real) + std::norm(w.of_imag)))
                d_in.fail(first, "this entry's coefficient is out of range");
            d_indices.insert(index);
        }
        if (value.constant != 0.0)
            d_in.fail(first, "an entry must be 0 or a sum of multiples of symbols");
        if (d_row.empty())
            d_row_start = first;
        // Until the end it is open whether the matrix will be transposed.
        if (d_row.size() == limits::slots || d_rows.size() == limits::slots ||
            (d_row.size() >= limits::antennas && d_rows.size() >= limits::antennas))
            d_in.fail(first, fmt::format("a code has at most {} slots and {} antennas",
                                         limits::slots, limits::antennas));
        d_row.push_back(std::move(value));
    }

    void end_row()
    {
        if (d_row.empty())
            return;
        if (!d_rows.empty() && d_row.size() != d_rows[0].size())
            d_in.fail(d_row_start, fmt::format("this row has {} entries, but the first has {}",
                                               d_row.size(), d_rows[0].size()));
        d_rows.push_back(std::exchange(d_row, {}));
    }

    void fill_matrices()
    {
        require(!d_indices.empty(), "the matrix has no symbols");
        const symbol_family family = d_in.family();
        const int last = *d_indices.rbegin();
        // Numbers count from 0 or 1, offsets from anywhere, and letters may leave gaps.
        const int first = std::min(*d_indices.begin(), family.counter.empty() ? 1 : last);
        for (int index = first; index < last && !family.stem.empty(); index++)
            require(d_indices.count(index), "{} is used but {} is not", family.name_of(last),
                    family.name_of(index));
        std::map<int, size_t> place;
        for (const int index : d_indices) {
            place[index] = d_result.symbol_names.size();
            d_result.symbol_names.push_back(family.name_of(index));
        }
        int slots = d_rows.size();
        int antennas = d_rows[0].size();
        if (d_transposed)
            std::swap(slots, antennas);
        require_range("the number of antennas (columns)", antennas, 1, limits::antennas);
        d_result.A.assign(d_indices.size(), matrix(slots, antennas));
        d_result.B = d_result.A;
        for (int slot = 0; slot < slots; slot++)
            for (int antenna = 0; antenna < antennas; antenna++)
                for (const auto& [index, w] :
                     (d_transposed ? d_rows[antenna][slot] : d_rows[slot][antenna]).symbols) {
                    d_result.A[place[index]](slot, antenna) = d_scale * w.of_real;
                    d_result.B[place[index]](slot, antenna) = d_scale * w.of_imag * -j;
                }
    }

    expression_reader d_in;
    bool d_semicolons_part_entries;
    written_code d_result;
    std::vector<std::vector<linear_form>> d_rows;
    std::vector<linear_form> d_row;
    token d_row_start;
    size_t d_rows_before_bracket = 0;
    bool d_after_block = false; //!< a bracket of several rows has just closed
    std::set<int> d_indices;
    std::complex<double> d_scale = 1;
    bool d_transposed = false;
};

written_code parsed(const codeword_lexer& lexer)
{
    return codeword_parser(lexer, survey(lexer)).parse();
}

written_code parsed(const excerpt& part, std::string_view pasted)
{
    try {
        return parsed({part.text(), pasted, &part.constants()});
    } catch (const std::invalid_argument& refusal) {
        // A program may have given trial values to the symbols themselves.
        try {
            return parsed({part.text(), pasted, nullptr});
        } catch (const std::invalid_argument&) {
            throw refusal;
        }
    }
}

} // namespace

written_code parse_codeword(std::string_view text)
{
    // Only a text that is more than a matrix loses anything.
    try {
        return parsed(codeword_lexer(text));
    } catch (const std::invalid_argument&) {
        if (text.size() > longest_paste_bytes)
            throw;
    }
    const excerpt part(text);
    written_code written = parsed(part, text);
    if (!part.name().empty())
        written.name = part.name();
    written.notes = part.notes();
    return written;
}

} // namespace gr::ostbc
