// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>

namespace gr::ostbc {

//! A code as the kernels see it: its nonzero coefficients, with the rotation folded in.
struct code_table {
    //! Entry (slot, antenna) holds scale * (of_real * Re x + of_imag * Im x) of this symbol.
    struct term {
        int slot;
        int antenna;
        int symbol;
        gr_complex of_real;
        gr_complex of_imag;
    };

    code_table(const code& c, bool normalize);

    int antennas;
    int slots;
    int symbols;

    //! Sorted by symbol. The largest printed coefficient is 1 here, so those of a code of
    //! +-1 and +-j only flip signs, and sums of them cancel exactly.
    std::vector<term> terms;
    float scale;

    //! A symbol's gain is this times the channel's squared norm.
    float gain;
};

} // namespace gr::ostbc
