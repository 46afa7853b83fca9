// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/rescue/conditioner.h"

namespace gr::ostbc {

/*!
 * \brief Looks for preambles that interference hides from the detector.
 *
 * It goes through the pauses between known frames, a step at a time and well behind the
 * detector. Only a stretch that fails a cheap test is cleaned and searched.
 */
class interference_search
{
public:
    interference_search(const waveform& layout, int rx_antennas);

    //! How far before due() a step reads, and may find a preamble.
    static size_t lag(const waveform& layout);

    //! The next step is to be taken when the samples reach here.
    int64_t due() const { return d_from + d_wait; }

    //! For a gap, after which all that was known is forgotten.
    void restart(int64_t sample) { d_from = d_next_spectrum = sample; }
    //! Nothing is to be found before \p sample.
    void skip_to(int64_t sample) { d_from = std::max(d_from, sample); }

    //! Appends what it finds, and returns the interference, with its level over the rest.
    interferer step(const sample_span& samples, std::vector<detection>& preambles);

private:
    bool is_disturbed(const sample_span& samples, sample_range range);

    const waveform& d_layout;
    int d_rx_antennas;
    int64_t d_period;
    int64_t d_step;
    int64_t d_wait;
    int64_t d_from = 0; //!< the earliest start of a preamble in the next step
    spectrum d_spectrum;
    int64_t d_next_spectrum = 0;
    std::unique_ptr<conditioner> d_conditioner;
};

} // namespace gr::ostbc
