// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/code.h>

#include "design/linear_algebra.h"
#include "support/numbers.h"

#include <fmt/ranges.h>

#include <algorithm>

namespace gr::ostbc {
namespace {

//! Format strings for the pieces of an entry.
struct notation {
    const char* symbol;
    const char* conjugate;
    const char* real_part;
    const char* imaginary_part;
    const char* product;
    const char* quotient;
    const char* root;
    const char* power_of_ten;
};

constexpr notation plain = {"x{}",   "x{}*",  "Re(x{})",  "Im(x{})",
                            "{}*{}", "{}/{}", "sqrt({})", "{}e{}"};
constexpr notation latex = {
    "x_{{{}}}", "x_{{{}}}^*",         "x_{{{}}}^R",   "x_{{{}}}^I",
    "{}{}",     "\\frac{{{}}}{{{}}}", "\\sqrt{{{}}}", "{}\\cdot10^{{{}}}"};

//! Relative to the size of a code's coefficients; what is smaller is rounding.
constexpr double negligible = 1e-13;

template <typename... Parts>
std::string spelt(const char* pattern, const Parts&... parts)
{
    return fmt::format(fmt::runtime(pattern), parts...);
}

std::string decimal(const notation& style, double value)
{
    std::string digits = fmt::format("{}", value);
    const size_t e = digits.find('e');
    return e == std::string::npos ? digits
                                  : spelt(style.power_of_ten, digits.substr(0, e),
                                          std::stoi(digits.substr(e + 1)));
}

//! "2" or "sqrt(2)", if the square of \p value is a small whole number; else empty.
std::string surd(const notation& style, double value)
{
    constexpr double largest_square = 4096;
    const double square = std::round(value * value);
    const double root = std::sqrt(square);
    if (square < 1 || square > largest_square || std::abs(value - root) > negligible * root)
        return "";
    return root == std::round(root) ? decimal(style, root) : spelt(style.root, square);
}

//! "+x1", "-j*x2*", "+x3/sqrt(2)"; empty for a coefficient within \p rounding of zero.
std::string term(const notation& style, std::complex<double> coefficient, double rounding,
                 std::string variable)
{
    const bool has_real = std::abs(coefficient.real()) > rounding;
    const bool has_imaginary = std::abs(coefficient.imag()) > rounding;
    const bool diagonal = has_real && std::abs(std::abs(coefficient.real()) -
                                               std::abs(coefficient.imag())) <= rounding;
    if (has_real && has_imaginary && !diagonal)
        return "+" + spelt(style.product,
                           fmt::format("({}{}{}j)", decimal(style, coefficient.real()),
                                       coefficient.imag() < 0 ? '-' : '+',
                                       decimal(style, std::abs(coefficient.imag()))),
                           variable);
    if (!has_real && !has_imaginary)
        return "";
    const double value = has_real ? coefficient.real() : coefficient.imag();
    const char* sign = value < 0 ? "-" : "+";
    if (diagonal)
        variable =
            spelt(style.product, coefficient.imag() * value < 0 ? "(1-j)" : "(1+j)", variable);
    else if (has_imaginary)
        variable = spelt(style.product, 'j', variable);
    if (const std::string below = surd(style, 1 / std::abs(value)); !below.empty())
        return sign + (below == "1" ? variable : spelt(style.quotient, variable, below));
    const std::string above = surd(style, std::abs(value));
    return sign + spelt(style.product, above.empty() ? decimal(style, std::abs(value)) : above,
                        variable);
}

std::string entry(const notation& style, const code& c, double rounding, int slot, int antenna)
{
    std::string text;
    for (int i = 0; i < c.symbols(); i++) {
        const auto a = c.A()[i](slot, antenna);
        const auto b = c.B()[i](slot, antenna);
        if (std::abs(a - b) <= rounding)
            text += term(style, a, rounding, spelt(style.symbol, i + 1));
        else if (std::abs(a + b) <= rounding)
            text += term(style, a, rounding, spelt(style.conjugate, i + 1));
        else
            text += term(style, a, rounding, spelt(style.real_part, i + 1)) +
                    term(style, j * b, rounding, spelt(style.imaginary_part, i + 1));
    }
    return text.empty() ? "0" : text.substr(text[0] == '+');
}

//! The rows, with their columns aligned.
std::vector<std::string> rows_of(const notation& style, const code& c, const char* separator)
{
    const double rounding = negligible * std::sqrt(gain_of(c.A()[0]));
    std::vector<std::string> rows(c.slots());
    std::vector<std::string> column(c.slots());
    for (int antenna = 0; antenna < c.antennas(); antenna++) {
        size_t width = 0;
        for (int slot = 0; slot < c.slots(); slot++) {
            column[slot] = entry(style, c, rounding, slot, antenna);
            width = std::max(width, column[slot].size());
        }
        for (int slot = 0; slot < c.slots(); slot++)
            rows[slot] +=
                fmt::format("{}{:>{}}", antenna ? separator : "", column[slot], width);
    }
    return rows;
}

//! \p pattern with the angles; empty if all are zero.
std::string rotation_line(const code& c, const char* pattern)
{
    const auto& angles = c.rotation_deg();
    if (std::all_of(angles.begin(), angles.end(), [](double angle) { return angle == 0; }))
        return "";
    return spelt(pattern, fmt::format("{}", fmt::join(angles, ", ")));
}

} // namespace

std::string code::to_text() const
{
    return fmt::format("{}\n{}", fmt::join(rows_of(plain, *this, "  "), "\n"),
                       rotation_line(*this, "rotation_deg = [{}]\n"));
}

std::string code::to_latex() const
{
    // amsmath's matrices stop at ten columns.
    const bool wide = antennas() > 10;
    return fmt::format("{}\n{}\n{}\n{}",
                       wide ? "\\left[\\begin{array}{" + std::string(antennas(), 'c') + "}"
                            : "\\begin{bmatrix}",
                       fmt::join(rows_of(latex, *this, " & "), " \\\\\n"),
                       wide ? "\\end{array}\\right]" : "\\end{bmatrix}",
                       rotation_line(*this, "\\quad \\mathrm{{rotation\\_deg}} = [{}]\n"));
}

} // namespace gr::ostbc
