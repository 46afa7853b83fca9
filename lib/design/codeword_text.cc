// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/code.h>

#include "design/numbers.h"

#include <fmt/core.h>

#include <algorithm>

namespace gr::ostbc {
namespace {

bool close(std::complex<double> a, std::complex<double> b) { return std::abs(a - b) < 1e-12; }

//! "+x1", "-j*x2*", "+x3/sqrt(2)"; empty for a zero coefficient.
std::string term(std::complex<double> coefficient, const std::string& variable)
{
    static const std::pair<std::complex<double>, const char*> units[] = {
        {1, "+"}, {-1, "-"}, {j, "+j*"}, {-j, "-j*"}};
    static const std::pair<double, const char*> divisors[] = {
        {1, ""}, {2, "/2"}, {std::sqrt(2.0), "/sqrt(2)"}};
    if (close(coefficient, 0))
        return "";
    for (const auto& [unit, prefix] : units)
        for (const auto& [divisor, suffix] : divisors)
            if (close(coefficient * divisor, unit))
                return prefix + variable + suffix;
    return fmt::format("+({}{:+}j)*{}", coefficient.real(), coefficient.imag(), variable);
}

std::string entry(const code& c, int slot, int antenna)
{
    std::string text;
    for (int i = 0; i < c.symbols(); i++) {
        const auto a = c.A()[i](slot, antenna);
        const auto b = c.B()[i](slot, antenna);
        const std::string x = fmt::format("x{}", i + 1);
        if (close(a, b))
            text += term(a, x);
        else if (close(a, -b))
            text += term(a, x + "*");
        else
            text += term(a, "Re(" + x + ")") + term(j * b, "Im(" + x + ")");
    }
    return text.empty() ? "0" : text.substr(text[0] == '+');
}

} // namespace

std::string code::to_text() const
{
    std::vector<std::string> entries;
    std::vector<size_t> widths(antennas());
    for (int slot = 0; slot < slots(); slot++)
        for (int antenna = 0; antenna < antennas(); antenna++) {
            entries.push_back(entry(*this, slot, antenna));
            widths[antenna] = std::max(widths[antenna], entries.back().size());
        }
    std::string text;
    for (size_t i = 0; i < entries.size(); i++) {
        const size_t column = i % antennas();
        text += fmt::format("{:>{}}{}", entries[i], widths[column],
                            column + 1 == antennas() ? "\n" : "  ");
    }
    return text;
}

} // namespace gr::ostbc
