// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/code_table.h"

#include "support/numbers.h"

namespace gr::ostbc {
namespace {

// Keeps the 6e-17 of cos(90 degrees) from becoming a term.
gr_complex cleaned(std::complex<double> z)
{
    const auto clean = [](double v) {
        return std::abs(v) < 1e-12 ? 0.0f : static_cast<float>(v);
    };
    return {clean(z.real()), clean(z.imag())};
}

double largest_coefficient(const code& c)
{
    double largest = 0;
    for (const matrices* list : {&c.A(), &c.B()})
        for (const matrix& m : *list)
            for (size_t i = 0; i < m.size(); i++)
                largest = std::max(largest, std::abs(m.data()[i]));
    return largest;
}

} // namespace

code_table::code_table(const code& c, bool normalize)
    : antennas(c.antennas()), slots(c.slots()), symbols(c.symbols())
{
    const double largest = largest_coefficient(c);
    const double applied = normalize ? c.scale() : 1;
    scale = static_cast<float>(applied * largest);
    gain = static_cast<float>(std::pow(applied / c.scale(), 2) / (c.rate() * antennas));

    for (int symbol = 0; symbol < symbols; symbol++) {
        const auto turn = phasor(c.rotation_deg()[symbol] / 360);
        for (int slot = 0; slot < slots; slot++)
            for (int antenna = 0; antenna < antennas; antenna++) {
                const auto a = c.A()[symbol](slot, antenna) / largest;
                const auto b = j * c.B()[symbol](slot, antenna) / largest;
                const term t = {slot, antenna, symbol,
                                cleaned(a * turn.real() + b * turn.imag()),
                                cleaned(b * turn.real() - a * turn.imag())};
                if (t.of_real != 0.0f || t.of_imag != 0.0f)
                    terms.push_back(t);
            }
    }
}

} // namespace gr::ostbc
