// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <map>

namespace gr::ostbc {

//! constant + the sum over symbols of (of_real * Re x + of_imag * Im x): one entry of a
//! codeword.
struct linear_form {
    struct weights {
        std::complex<double> of_real;
        std::complex<double> of_imag;
    };

    std::complex<double> constant;
    std::map<int, weights> symbols;

    bool is_constant() const { return symbols.empty(); }

    void add(const linear_form& other, double sign)
    {
        constant += sign * other.constant;
        for (const auto& [index, w] : other.symbols) {
            weights& sum = symbols[index];
            sum.of_real += sign * w.of_real;
            sum.of_imag += sign * w.of_imag;
        }
    }

    //! \p map must be linear over the reals, as scaling, conj, Re and Im are.
    template <typename Map>
    void apply(Map map)
    {
        constant = map(constant);
        for (auto& [index, w] : symbols)
            w = {map(w.of_real), map(w.of_imag)};
    }
};

} // namespace gr::ostbc
