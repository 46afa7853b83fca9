// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/code_table.h"

namespace gr::ostbc {

/*!
 * \brief A codeword's entries, grouped where they differ only by a phase or a conjugation.
 *
 * With OFDM an entry is a whole symbol. Those of one group have the same envelope, forwards or
 * backwards, so one transform and one peak reduction serve them all: 4 for the 64 of G8.
 */
struct distinct_entries {
    explicit distinct_entries(const code_table& code);

    //! This entry of the codeword is `factor` times the group's, or times its conjugate.
    struct member {
        int slot;
        int antenna;
        bool conjugated;
        gr_complex factor;
    };
    std::vector<std::vector<member>> groups;

    //! A code for one antenna, which sends the entry of each group in a slot of its own.
    code_table table;
};

} // namespace gr::ostbc
