// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"

#include <algorithm>

namespace gr::ostbc {

/*!
 * \brief Where the codewords of one frame lie, for every waveform.
 *
 * A frame is a grid of slots in time and carriers in frequency. A slot is one symbol of the
 * single carrier, or one OFDM symbol. Training comes first, then the header, then runs of
 * codewords that are each followed by pilots. Codewords are numbered from the header's first.
 */
struct frame_plan {
    unsigned version = 1;
    size_t carriers = 1;
    size_t codeword_slots = 1;
    size_t codeword_symbols = 1; //!< over all carriers
    size_t header_slot = 0;
    size_t header_codewords = 0; //!< of all the header's copies
    size_t payload_codewords = 0;
    size_t run_codewords = 1;
    size_t pilot_slots = 0;

    size_t codewords() const { return header_codewords + payload_codewords; }
    size_t payload_slot() const { return header_slot + header_codewords * codeword_slots; }
    size_t runs() const { return ceil_div(payload_codewords, run_codewords); }
    size_t run_slots() const { return run_codewords * codeword_slots + pilot_slots; }

    size_t slots() const
    {
        return header_slot + codewords() * codeword_slots + runs() * pilot_slots;
    }

    size_t slot_of(size_t codeword) const
    {
        const size_t run =
            (std::max(codeword, header_codewords) - header_codewords) / run_codewords;
        return header_slot + codeword * codeword_slots + run * pilot_slots;
    }

    //! The first slot of the pilots after \p run.
    size_t pilot_slot(size_t run) const
    {
        return std::min(payload_slot() + (run + 1) * run_slots(), slots()) - pilot_slots;
    }

    //! How many codewords, from this one on, are adjacent and of the same part of the frame.
    size_t adjacent_codewords(size_t codeword) const
    {
        if (codeword < header_codewords)
            return header_codewords - codeword;
        return std::min(run_codewords - (codeword - header_codewords) % run_codewords,
                        codewords() - codeword);
    }
};

} // namespace gr::ostbc
