// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/family.h>

#include "design/b16.h"
#include "design/code_access.h"
#include "design/files/code_file.h"
#include "design/linear_algebra.h"
#include "support/numbers.h"
#include "support/require.h"
#include "support/unicode.h"

#include <fmt/ranges.h>

namespace gr::ostbc {
namespace {

using symbol = std::complex<double>;
using codeword_function = matrix (*)(symbol x1, symbol x2, symbol x3, symbol x4);

symbol c(symbol x) { return std::conj(x); }

//! Reads the dispersion matrices off a codeword that is written as printed.
code from_codeword(const std::string& name, int symbols, codeword_function codeword)
{
    matrices A;
    matrices B;
    for (int i = 0; i < symbols; i++) {
        symbol x[4] = {};
        x[i] = 1;
        A.push_back(codeword(x[0], x[1], x[2], x[3]));
        x[i] = j;
        B.push_back(to_matrix(view(codeword(x[0], x[1], x[2], x[3])) * -j));
    }
    return code_from_matrices(A, B, name);
}

//! The printed codes number their symbols otherwise than the constructions do.
code reordered(const std::string& name, const family& f, const std::vector<int>& outputs)
{
    matrices A;
    matrices B;
    for (const int output : outputs) {
        A.push_back(f.A()[output - 1]);
        B.push_back(f.B()[output - 1]);
    }
    return code_from_matrices(A, B, name);
}

matrix siso(symbol x1, symbol, symbol, symbol)
{
    matrix codeword(1, 1, x1);
    return codeword;
}
matrix alamouti(symbol x1, symbol x2, symbol, symbol) { return {{x1, x2}, {-c(x2), c(x1)}}; }
matrix lte(symbol x1, symbol x2, symbol, symbol) { return {{x1, -c(x2)}, {x2, c(x1)}}; }

// clang-format off

// Equation (12).
matrix th(symbol x1, symbol x2, symbol x3, symbol x4)
{
    return {{    x1,     x2,     x3,      0,     x4,     0,      0,     0},
            {-c(x2),  c(x1),      0,    -x3,      0,   -x4,      0,     0},
            {-c(x3),      0,  c(x1),     x2,      0,     0,    -x4,     0},
            {     0,  c(x3), -c(x2),     x1,      0,     0,      0,    x4},
            {-c(x4),      0,      0,      0,  c(x1),    x2,     x3,     0},
            {     0,  c(x4),      0,      0, -c(x2),    x1,      0,   -x3},
            {     0,      0,  c(x4),      0, -c(x3),     0,     x1,    x2},
            {     0,      0,      0, -c(x4),      0, c(x3), -c(x2), c(x1)}};
}

// Equation (13).
matrix ts(symbol x1, symbol x2, symbol x3, symbol x4)
{
    const symbol p(x3.real(), x2.imag());
    const symbol q(x2.real(), x3.imag());
    const symbol r(x1.real(), x3.imag());
    const symbol s(x3.real(), x1.imag());
    const symbol u = x4 / 2.0;
    const symbol v = c(u);
    return {{   x1,  0,     p,     q,    u,     u,    u,      u},
            {    0, x1, -c(q),  c(p),    u,    -u,    u,     -u},
            {-c(p),  q, c(x1),     0,    u,     u,   -u,     -u},
            {-c(q), -p,     0, c(x1),    u,    -u,   -u,      u},
            {   -v, -v,    -v,    -v, c(r), c(x2), c(s),      0},
            {   -v,  v,    -v,     v,  -x2,     r,    0,   c(s)},
            {   -v, -v,     v,     v,   -s,     0,    r, -c(x2)},
            {   -v,  v,     v,    -v,    0,    -s,   x2,   c(r)}};
}

// Equation (14).
matrix tjc(symbol x1, symbol x2, symbol x3, symbol)
{
    const symbol p(x1.real(), x2.imag());
    const symbol q(x2.real(), x1.imag());
    const symbol u = x3 / std::sqrt(2.0);
    return {{    x1,    x2,     u,     u},
            {-c(x2), c(x1),     u,    -u},
            {  c(u),  c(u), -c(p), -c(q)},
            {  c(u), -c(u),     q,    -p}};
}

// Equation (15).
matrix gs(symbol x1, symbol x2, symbol x3, symbol)
{
    return {{    x1,   0,    x2,   -x3},
            {     0,  x1, c(x3), c(x2)},
            {-c(x2), -x3, c(x1),     0},
            { c(x3), -x2,     0, c(x1)}};
}

// Tarokh, Jafarkhani and Calderbank's rate 1/2: a real design, then the same of the conjugates.
matrix tarokh(symbol x1, symbol x2, symbol x3, symbol x4)
{
    return {{    x1,     x2,     x3,     x4},
            {   -x2,     x1,    -x4,     x3},
            {   -x3,     x4,     x1,    -x2},
            {   -x4,    -x3,     x2,     x1},
            { c(x1),  c(x2),  c(x3),  c(x4)},
            {-c(x2),  c(x1), -c(x4),  c(x3)},
            {-c(x3),  c(x4),  c(x1), -c(x2)},
            {-c(x4), -c(x3),  c(x2),  c(x1)}};
}

// clang-format on

matrix gs_balanced(symbol x1, symbol x2, symbol x3, symbol x4)
{
    const matrix hadamard = {{1, 1, 1, 1}, {1, -1, 1, -1}, {1, 1, -1, -1}, {1, -1, -1, 1}};
    return to_matrix(view(gs(x1, x2, x3, x4)) * view(hadamard) / 2.0);
}

// Table 2 gives these two no type: they are mixed from a design, not read off one.
code gs_power_balanced(const std::string& name, double x2_rotation_deg)
{
    code result = from_codeword(name, 3, gs_balanced).with_rotation({0, x2_rotation_deg, 0});
    code_access::clear_type(result);
    return result;
}

family example1_seed()
{
    return {{{{1, -1}, {-1, -1}}, {{1, 1}, {1, -1}}}, {{{1, -1}, {1, 1}}, {{-1, -1}, {1, -1}}}};
}

code g8() { return reordered("G8", construction1(example1_seed()), {4, 1, 2, 3}); }

code h8()
{
    const family seed({{{1, -1}, {-j, -j}}, {{1, 1}, {j, -j}}},
                      {{{1, -1}, {j, j}}, {{-1, -1}, {j, -j}}});
    return reordered("H8", construction1(seed), {4, 1, 2, 3});
}

code f8()
{
    // Equation (16).
    const matrices M = {{{0, 1, 0, 0}, {-1, 0, 0, 0}, {0, 0, 0, -1}, {0, 0, 1, 0}},
                        {{0, 0, 1, 0}, {0, 0, 0, 1}, {-1, 0, 0, 0}, {0, -1, 0, 0}},
                        {{0, 0, 0, 1}, {0, 0, -1, 0}, {0, 1, 0, 0}, {-1, 0, 0, 0}}};
    const matrices N = {{{0, 1, 0, 0}, {-1, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, -1, 0}},
                        {{0, 0, 1, 0}, {0, 0, 0, -1}, {-1, 0, 0, 0}, {0, 1, 0, 0}},
                        {{0, 0, 0, 1}, {0, 0, 1, 0}, {0, -1, 0, 0}, {-1, 0, 0, 0}}};
    return reordered("F8", construction1(example1_seed(), M, N), {4, 1, 2, 3});
}

code g4()
{
    const family seed({{{-1, 1}, {1, 1}}, {{1, 1}, {1, -1}}},
                      {{{1, -1}, {1, 1}}, {{1, 1}, {-1, 1}}});
    code result = reordered("G4", construction2(seed), {3, 2, 1}).with_rotation({0, 45, 0});
    code_access::let_rotation_follow_constellation(result);
    return result;
}

code tarokh3()
{
    const code columns = from_codeword("tarokh4", 4, tarokh).with_antennas(3);
    return code_from_matrices(columns.A(), columns.B(), "tarokh3");
}

const std::vector<code>& catalogue()
{
    static const std::vector<code> all = {
        from_codeword("siso", 1, siso),
        from_codeword("alamouti", 2, alamouti),
        from_codeword("lte", 2, lte),
        g4(),
        from_codeword("TJC", 3, tjc),
        from_codeword("GS", 3, gs),
        gs_power_balanced("GS-PB1", 0),
        gs_power_balanced("GS-PB2", 45),
        g8(),
        h8(),
        f8(),
        from_codeword("TH", 4, th),
        from_codeword("TS", 4, ts),
        code_from_text(b16_codeword, "B16"),
        tarokh3(),
        from_codeword("tarokh4", 4, tarokh),
    };
    return all;
}

} // namespace

std::vector<std::string> codes()
{
    std::vector<std::string> names;
    for (const code& entry : catalogue())
        names.push_back(entry.name());
    return names;
}

code find_code(const std::string& name)
{
    for (const code& entry : catalogue())
        if (same_name(name, entry.name()))
            return entry;
    std::optional<code> from_file = read_code_file(name);
    require(from_file.has_value(), "unknown code '{}'; give a code file's path, or one of {}",
            printable(name), fmt::join(codes(), ", "));
    return *from_file;
}

} // namespace gr::ostbc
