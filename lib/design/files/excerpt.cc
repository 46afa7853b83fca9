// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/files/excerpt.h"

#include "design/files/characters.h"

namespace gr::ostbc {

excerpt::excerpt(std::string_view pasted) : d_pasted(pasted), d_text(pasted)
{
    const std::vector<command> all = commands();
    const bool latex = std::any_of(all.begin(), all.end(), [](const command& c) {
        return is_any_name(c.name, {"begin", "matrix", "pmatrix"});
    });
    blank_prompts();
    blank_comments(latex);
    blank_layout();
    if (const std::optional<span> matrix = find_latex_matrix())
        keep_formula(*matrix);
    else
        keep_program_matrix();
    blank_fonts();
}

std::string_view excerpt::view(span s) const
{
    return from(s.begin).substr(0, s.end - s.begin);
}

std::string_view excerpt::from(size_t offset) const
{
    return std::string_view(d_text).substr(std::min(offset, d_text.size()));
}

size_t excerpt::skip_spaces(size_t offset) const
{
    return std::min(d_text.find_first_not_of(" \t\n", offset), d_text.size());
}

size_t excerpt::end_of_line(size_t offset) const
{
    return std::min(d_text.find('\n', offset), d_text.size());
}

void excerpt::blank(span s)
{
    for (size_t i = s.begin; i < std::min(s.end, d_text.size()); i++)
        d_text[i] = ' ';
}

void excerpt::fail(size_t offset, const std::string& why) const
{
    codeword_lexer(d_pasted).fail(offset, why);
}

void excerpt::blank_comments(bool latex)
{
    for (size_t i = 0; i < d_text.size(); i++) {
        const std::string_view three = from(i).substr(0, 3);
        if (three.substr(0, 2) == "\\\n" && !latex) {
            blank({i, i + 2});
        } else if (three[0] == '\\') {
            i++;
        } else if (three[0] == '%' ||
                   (!latex && (three[0] == '#' || three.substr(0, 2) == "//"))) {
            blank({i, end_of_line(i)});
        } else if (!latex && three == "..." && !is_one_of(at(d_text, i + 3), ",]")) {
            blank({i, end_of_line(i) + 1});
        } else if (!latex && (three == R"(""")" || three == "'''")) {
            const size_t closing = d_text.find(three, i + 3);
            if (closing != std::string::npos)
                blank({i, closing + 3});
        }
    }
}

//! What stands before the equals sign: "G(:,:,k)", "\mathcal{G}_2", "The code is G".
void excerpt::blank_left_side(span side)
{
    const std::string_view text = view(side);
    bool new_word = true;
    for (size_t i = 0; i < text.size(); i++) {
        const char c = text[i];
        if (c == '^') {
            std::string_view rest = text.substr(i);
            const auto mark = take_superscript(rest);
            if (mark && (*mark == token::transpose || *mark == token::conjugate))
                fail(side.begin + i,
                     "the left side is transposed or conjugated; write the code "
                     "itself, with a row for each slot");
        }
        if (c == '\\') {
            const size_t length = letters_of(text.substr(i + 1)).size();
            i += length + (length > 0 && at(text, i + 1 + length) == ' ');
        } else if (is_one_of(c, "([")) {
            i += std::max<size_t>(leading_group(text.substr(i)).size(), 1) - 1;
        } else if (new_word && is_letter(c)) {
            d_name = c;
            new_word = false;
        } else if (!new_word && is_in_identifier(c) && d_name.size() < longest_name) {
            d_name += c;
        } else if (!is_one_of(c, "{}")) {
            new_word = true;
        }
    }
    blank(side);
}

//! Beside a matrix, these are the brackets that enclose it.
void excerpt::blank_unpaired_brackets(span s)
{
    std::vector<size_t> open;
    std::vector<size_t> unpaired;
    for (size_t i = s.begin; i < s.end; i++)
        if (is_one_of(d_text[i], "([{"))
            open.push_back(i);
        else if (is_one_of(d_text[i], ")]}") && open.empty())
            unpaired.push_back(i);
        else if (is_one_of(d_text[i], ")]}"))
            open.pop_back();
    unpaired.insert(unpaired.end(), open.begin(), open.end());
    for (const size_t i : unpaired)
        blank({i - (at(d_text, i - 1) == '\\'), i + 1});
}

} // namespace gr::ostbc
