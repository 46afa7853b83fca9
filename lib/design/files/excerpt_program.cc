// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/characters.h"
#include "design/files/codeword_expression.h"
#include "design/files/excerpt.h"
#include "support/require.h"
#include "support/unicode.h"

// Finds the matrix in a piece of Python or MATLAB. Nothing is run.
namespace gr::ostbc {
namespace {

constexpr size_t most_statements = 1024;

int depth_change(char c) { return is_one_of(c, "([{") - is_one_of(c, ")]}"); }

//! The last equals sign outside brackets, which a keyword argument's is not.
size_t find_assignment(std::string_view text)
{
    size_t found = std::string_view::npos;
    int depth = 0;
    for (size_t i = 0; i < text.size(); i++) {
        depth += depth_change(text[i]);
        if (depth == 0 && text[i] == '=')
            found = i;
    }
    return found;
}

std::string_view trimmed(std::string_view text)
{
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

std::optional<std::complex<double>> value_of(std::string_view text,
                                             const named_constants& known)
{
    try {
        expression_reader in(codeword_lexer(text, text, &known), true, SIZE_MAX);
        const linear_form value = in.entry();
        if (value.is_constant() && in.peek().kind == token::end)
            return value.constant;
    } catch (const std::invalid_argument&) {
        return std::nullopt;
    }
    return std::nullopt;
}

} // namespace

//! An interpreter's prompts, and Markdown's fences.
void excerpt::blank_prompts()
{
    bool in_session = false;
    for (size_t i = skip_spaces(0); i < d_text.size(); i = skip_spaces(end_of_line(i))) {
        const std::string_view start = from(i).substr(0, 3);
        in_session |= start == ">>>";
        if (start == "```")
            blank({i, end_of_line(i)});
        else if (start == ">>>" || start == ">> " || (start == "..." && in_session))
            blank({i, i + 3});
    }
}

std::vector<excerpt::span> excerpt::statements() const
{
    std::vector<span> found;
    for (size_t i = skip_spaces(0); i < d_text.size(); i = skip_spaces(i + 1)) {
        const size_t begin = i;
        for (int depth = 0; i < d_text.size() && (depth > 0 || !is_one_of(d_text[i], ";\n"));
             i++)
            depth += depth_change(d_text[i]);
        found.push_back({begin, i});
    }
    return found;
}

//! Square brackets that hold symbols in several rows, and are no subscript.
std::optional<excerpt::span> excerpt::find_list(span statement) const
{
    const auto opens_list = [&](size_t i) {
        const char before = at(d_text, i - 1);
        return d_text[i] == '[' && !is_in_identifier(before) && !is_one_of(before, ")]\\");
    };
    for (size_t i = statement.begin; i < statement.end; i++) {
        if (!opens_list(i))
            continue;
        const size_t begin = i;
        bool has_rows = false;
        bool has_letters = false;
        int depth = 1;
        while (depth > 0 && ++i < statement.end) {
            depth += (d_text[i] == '[') - (d_text[i] == ']');
            has_rows |= opens_list(i) || is_one_of(d_text[i], ";\n\\");
            has_letters |= is_letter(d_text[i]);
        }
        if (depth == 0 && has_rows && has_letters)
            return span{begin, i + 1};
    }
    return std::nullopt;
}

void excerpt::keep_statement(span statement, span matrix)
{
    span before{statement.begin, matrix.begin};
    if (const size_t equals = find_assignment(view(before)); equals != std::string_view::npos) {
        // Python may give a type after the name.
        const std::string_view first = leading(view(before), is_in_identifier);
        const bool typed = at(d_text, before.begin + first.size()) == ':';
        const std::string name(first);
        blank_left_side({before.begin, before.begin + equals + 1});
        d_name = typed ? name : d_name;
    }
    // The heads of functions: "return", "def f(x): return", "lambda x:", "@(x)".
    for (size_t i = before.begin; i < before.end; i++) {
        const std::string_view word = letters_of(from(i));
        const size_t word_end = i + word.size();
        if (same_name(word, "return"))
            blank({before.begin, word_end});
        else if (d_text[i] == ':')
            blank({before.begin, i + 1});
        else if (d_text[i] == '@' && at(d_text, i + 1) == '(')
            blank({i, std::min(i + 1 + leading_group(from(i + 1)).size(), before.end)});
        else if (at(d_text, word_end) == '(' &&
                 is_any_name(word, {"array", "asarray", "matrix", "mat", "tensor", "vstack",
                                    "block"})) {
            size_t module = i;
            while (module > before.begin &&
                   (is_letter(d_text[module - 1]) || d_text[module - 1] == '.'))
                module--;
            blank({module, word_end});
        }
        i += std::max<size_t>(word.size(), 1) - 1;
    }

    // The type of the elements: ", dtype=complex)", ".astype(complex)".
    const span after{matrix.end, statement.end};
    for (size_t i = after.begin; i < after.end; i++) {
        const std::string_view word = letters_of(from(skip_spaces(i + 1)));
        if (d_text[i] == ',' && is_any_name(word, {"", "dtype", "complex", "np", "numpy"})) {
            const std::string_view argument = leading(from(i + 1), [](char c) {
                return is_in_identifier(c) || is_one_of(c, " \n=.'\"");
            });
            const size_t end = i + 1 + argument.size();
            if (end >= after.end || is_one_of(d_text[end], ",)"))
                blank({i, std::min(end, after.end)});
        } else if (d_text[i] == '.' && same_name(word, "astype")) {
            const size_t end = i + 1 + word.size();
            blank({i, end + leading_group(from(end)).size()});
        } else if (d_text[i] == '.' && skip_spaces(i + 1) >= after.end) {
            d_text[i] = ' ';
        }
        i = std::max(i, skip_spaces(i) - 1);
    }
    for (const span side : {before, after}) {
        blank_unpaired_brackets(side);
        std::replace(&d_text[side.begin], &d_text[side.end], '\n', ' ');
    }
}

void excerpt::pass_over(span statement, bool after_matrix)
{
    const std::string_view text = trimmed(view(statement));
    const std::string first(leading(text, is_in_identifier));
    const size_t equals = find_assignment(text);
    if (same_name(first.substr(0, 3), "rot"))
        return;
    if (same_name(first, "return")) {
        const std::string_view result = trimmed(text.substr(first.size()));
        if (after_matrix && !result.empty() && !same_name(result, d_name))
            fail(statement.begin,
                 "this changes the matrix; write the change beside the matrix");
    } else if (is_any_name(first,
                           {"import", "from", "def", "function", "end", "endfunction", "for",
                            "syms", "clear", "clc", "close", "print", "disp", "assert"})) {
    } else if (equals == std::string_view::npos) {
        return;
    } else if (after_matrix) {
        if (same_name(first, d_name))
            fail(statement.begin,
                 "this changes the matrix; write the change beside the matrix");
    } else if (const auto value = value_of(text.substr(equals + 1), d_constants);
               value && trimmed(text.substr(0, equals)) == first) {
        d_constants[first] = *value;
    } else {
        d_constants.erase(first);
        if (d_notes.empty())
            d_notes.push_back(
                position_in(d_pasted, statement.begin) +
                ": assignments before the matrix are not read, unless they give a "
                "number; the symbols are taken as they stand in the matrix");
    }
    blank(statement);
}

void excerpt::keep_program_matrix()
{
    const std::vector<span> all = statements();
    if (all.empty() || all.size() > most_statements)
        return;
    const auto holder =
        std::find_if(all.begin(), all.end(), [&](span s) { return find_list(s).has_value(); });
    const std::optional<span> matrix = holder == all.end() ? std::nullopt : find_list(*holder);
    if (!matrix) {
        // Rows without brackets may still have a left side.
        const size_t equals = find_assignment(view(all[0]));
        if (equals != std::string_view::npos && !same_name(view(all[0]).substr(0, 3), "rot"))
            blank_left_side({all[0].begin, all[0].begin + equals + 1});
        return;
    }
    for (auto other = holder + 1; other != all.end(); ++other)
        if (find_list(*other))
            fail(other->begin, "a file holds one matrix, and this follows its end");
    keep_statement(*holder, *matrix);
    for (auto other = all.begin(); other != all.end(); ++other)
        if (other != holder)
            pass_over(*other, other > holder);
}

} // namespace gr::ostbc
