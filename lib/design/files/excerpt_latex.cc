// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/characters.h"
#include "design/files/excerpt.h"
#include "support/require.h"

// Finds the matrix in a piece of a paper.
namespace gr::ostbc {
namespace {

//! The number of arguments of a command that only arranges the page; -1 for any other.
int layout_arguments(std::string_view name)
{
    if (is_any_name(name, {"setlength", "addtolength", "renewcommand", "newcommand"}))
        return 2;
    if (is_any_name(name, {"label", "tag", "phantom", "hphantom", "vphantom", "hspace",
                           "vspace", "cline", "color", "textcolor", "noalign"}))
        return 1;
    const bool bare = is_any_name(
        name,
        {"nonumber",   "IEEEnonumber", "IEEEyesnumber", "notag",       "hline", "hdashline",
         "hfill",      "displaystyle", "textstyle",     "scriptstyle", "small", "footnotesize",
         "scriptsize", "tiny",         "centering",     "left",        "right", "big",
         "bigl",       "bigr",         "bigg",          "biggl",       "biggr", "lbrack",
         "rbrack",     "enspace",      "thinspace",     "mathstrut",   "strut", "boxed",
         ":"});
    return bare ? 0 : -1;
}

bool is_font(std::string_view name)
{
    return is_any_name(name,
                       {"mathbf",   "mathrm", "mathit",  "mathsf",      "mathtt", "mathcal",
                        "mathfrak", "mathbb", "mathscr", "boldsymbol",  "bm",     "bf",
                        "rm",       "it",     "sf",      "cal",         "text",   "textrm",
                        "textbf",   "textit", "mbox",    "operatorname"});
}

//! \p group is what follows "\begin" or "\end".
bool names_a_matrix(std::string_view group)
{
    const std::string_view name = letters_of(group.substr(!group.empty()));
    constexpr std::string_view ending = "matrix";
    return same_name(name, "array") ||
           (name.size() >= ending.size() &&
            same_name(name.substr(name.size() - ending.size()), ending));
}

} // namespace

std::vector<excerpt::command> excerpt::commands() const
{
    std::vector<command> found;
    for (size_t i = 0; i + 1 < d_text.size(); i++)
        if (d_text[i] == '\\') {
            const size_t length = std::max<size_t>(letters_of(from(i + 1)).size(), 1);
            found.push_back({i, i + 1 + length, d_pasted.substr(i + 1, length)});
            i += length;
        }
    return found;
}

size_t excerpt::end_of_arguments(size_t offset, int count) const
{
    offset += count > 0 && at(d_text, offset) == '*';
    for (; count > 0; count--) {
        const size_t next =
            offset + leading(from(offset), [](char c) { return c == ' '; }).size();
        if (at(d_text, next) == '{')
            offset = next + leading_group(from(next)).size();
        else if (at(d_text, next) == '\\')
            offset = next + 1 + letters_of(from(next + 1)).size();
    }
    return offset;
}

void excerpt::blank_layout()
{
    for (const command& c : commands()) {
        const char next = at(d_text, c.end);
        if (const int count = layout_arguments(c.name); count >= 0) {
            const bool no_bracket = next == '.' && is_any_name(c.name, {"left", "right"});
            blank({c.begin, end_of_arguments(c.end, count) + no_bracket});
        } else if (same_name(c.name, "cr")) {
            d_text.replace(c.begin, 3, "\\\\ ");
        } else if (c.name == "\\" && next == '[') {
            // The space after a row: "\\[2pt]".
            const std::string_view length = leading_group(from(c.end));
            if (is_one_of(at(length, 1), "0123456789.-") &&
                is_letter(length[length.size() - 2]))
                blank({c.end, c.end + length.size()});
        }
    }
}

void excerpt::blank_fonts()
{
    for (const command& c : commands()) {
        if (!is_font(c.name))
            continue;
        // The braces of "\text{Re}" and "{\rm Re}" would part the function from its argument.
        const size_t word = skip_spaces(c.end + (at(d_text, c.end) == '{'));
        const size_t length = letters_of(from(word)).size();
        const size_t opening = at(d_text, c.end) == '{' ? c.end : c.begin - 1;
        if (length > 1 && at(d_text, opening) == '{' && at(d_text, word + length) == '}')
            d_text[opening] = d_text[word + length] = ' ';
        blank({c.begin, c.end});
    }
}

//! The innermost one, since an array may also serve to align the lines of a formula.
std::optional<excerpt::span> excerpt::find_latex_matrix()
{
    std::optional<span> found;
    std::optional<size_t> opened;
    for (const command& c : commands()) {
        const std::string_view group = leading_group(from(c.end));
        const bool plain_tex = is_any_name(c.name, {"matrix", "pmatrix"});
        if (plain_tex || (same_name(c.name, "begin") && names_a_matrix(group))) {
            if (found)
                fail(c.begin, "a file holds one matrix, and this follows its end");
            opened = c.begin;
        } else if (opened && !found && same_name(c.name, "end") && names_a_matrix(group)) {
            found = span{*opened, c.end + group.size()};
        }
        if (const size_t brace = plain_tex ? skip_spaces(c.end) : 0;
            plain_tex && at(d_text, brace) == '{') {
            size_t end = brace + 1;
            for (int depth = 1; depth > 0; end++) {
                if (end == d_text.size())
                    fail(brace, "this brace is never closed");
                depth += (d_text[end] == '{') - (d_text[end] == '}');
            }
            blank({c.begin, c.end});
            d_text[brace] = '[';
            d_text[end - 1] = ']';
            found = span{brace, end};
        }
    }
    return found;
}

//! Between the nearest dollars or ends of an environment.
excerpt::span excerpt::formula_around(span matrix) const
{
    span formula{d_text.rfind('$', matrix.begin) + 1,
                 std::min(d_text.find('$', matrix.end), d_text.size())};
    for (const command& c : commands()) {
        if (c.begin < matrix.begin && is_any_name(c.name, {"begin", "[", "("})) {
            size_t end = c.end;
            if (same_name(c.name, "begin")) {
                const std::string_view name = letters_of(from(c.end + 1));
                const bool has_columns =
                    is_any_name(name, {"array", "alignat", "alignedat", "IEEEeqnarray"});
                end = end_of_arguments(c.end, 1 + has_columns);
            }
            formula.begin = std::max(formula.begin, std::min(end, matrix.begin));
        } else if (c.begin >= matrix.end && is_any_name(c.name, {"end", "]", ")"})) {
            formula.end = std::min(formula.end, c.begin);
        }
    }
    return formula;
}

//! Where the formula stops and a sentence goes on: ", \quad \text{for all } x".
size_t excerpt::start_of_remark(span tail) const
{
    size_t pause = tail.end;
    int depth = 0;
    for (size_t i = skip_spaces(tail.begin); i < tail.end; i = skip_spaces(i)) {
        const char c = d_text[i];
        std::string_view word = letters_of(from(i + (c == '\\')));
        if (c == '\\' && word.empty())
            word = from(i + 1).substr(0, 1);
        const bool pauses =
            c == '\\'
                ? is_any_name(word, {"\\", "quad", "qquad", "text", "mbox", "eqno", "in"})
                : is_any_name(word, {"where", "with", "and", "for"}) || is_one_of(c, ",;") ||
                      (c == '.' && !is_one_of(at(d_text, i + 1), "0123456789'*/"));
        if (depth <= 0 && pauses) {
            pause = std::min(pause, i);
        } else if (is_one_of(c, "+-*/^") ||
                   (c == '\\' && is_any_name(word, {"times", "cdot", "otimes", "odot"}))) {
            // The formula goes on, perhaps on another line.
            pause = tail.end;
            if (std::string_view rest = from(i); c == '^' && take_superscript(rest))
                i = d_text.size() - rest.size() - 1;
        } else if (pause < tail.end && c != '&') {
            break;
        }
        depth += is_one_of(c, "([{") - (depth > 0 && is_one_of(c, ")]}"));
        i += std::max<size_t>(word.size() + (c == '\\'), 1);
    }
    return pause;
}

//! Leaves only the rotation, which may stand anywhere.
void excerpt::blank_prose(span prose)
{
    constexpr std::string_view key = "rotation";
    for (size_t i = prose.begin; i < prose.end; i++) {
        if (same_name(from(i).substr(0, key.size()), key)) {
            const size_t ending = leading(from(i + key.size()), [](char c) {
                                      return is_one_of(c, "\\_degDEG} ");
                                  }).size();
            if (at(d_text, i + key.size() + ending) == '=') {
                const std::string_view line = view({i, end_of_line(i)});
                i += std::min(line.find_first_of("]$"), line.size() - 1);
                continue;
            }
        }
        if (d_text[i] != '\n')
            d_text[i] = ' ';
    }
}

void excerpt::keep_formula(span matrix)
{
    const span formula = formula_around(matrix);
    const size_t equals = view({formula.begin, matrix.begin}).rfind('=');
    span left{formula.begin, formula.begin + (equals + 1)};
    for (const command& c : commands())
        if (c.begin >= left.end && c.begin < matrix.begin &&
            is_any_name(c.name, {"triangleq", "coloneqq", "equiv", "doteq", "mapsto", "to",
                                 "rightarrow"}))
            left.end = c.end;
    // The label of "\stackrel{def}{=}" is no part of the name.
    for (const command& c : commands())
        if (c.begin >= left.begin && c.end < left.end &&
            is_any_name(c.name, {"stackrel", "overset"}))
            blank({c.begin, std::min(end_of_arguments(c.end, 1), left.end)});
    // A rotation on the line before is no part of it either.
    if (const size_t earlier = view(left).substr(0, equals).rfind('=');
        earlier != std::string_view::npos)
        left.begin = std::min(end_of_line(left.begin + earlier) + 1, left.end);

    // The matrix's size may stand below its bracket.
    const size_t below = d_text.find_first_not_of(" )]", matrix.end);
    if (at(d_text, below) == '_')
        blank({below, end_of_arguments(below + 1, 1)});

    const size_t remark = start_of_remark({matrix.end, formula.end});
    blank_left_side(left);
    blank_prose({0, left.begin});
    blank_prose({remark, d_text.size()});
    for (const span side : {span{left.end, matrix.begin}, span{matrix.end, remark}}) {
        for (size_t i = side.begin; i < side.end; i++)
            if (const bool new_line = from(i).substr(0, 2) == "\\\\";
                new_line || d_text[i] == '&')
                blank({i, i + 1 + new_line});
        // Empty braces only adjust the spacing.
        for (size_t i = side.begin; i + 1 < side.end; i++)
            if (from(i).substr(0, 2) == "{}")
                blank({i, i + 2});
        blank_unpaired_brackets(side);
    }
}

} // namespace gr::ostbc
