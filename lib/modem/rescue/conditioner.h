// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/preamble_detector.h"
#include "modem/rescue/carrier_canceller.h"
#include "modem/rescue/spectrum.h"

#include <optional>

namespace gr::ostbc {

//! Applies the remedies against interference and faults of the radio, each only if it finds
//! its cause, to a copy of some samples.
class conditioner
{
public:
    conditioner(const waveform& layout, int rx_antennas);

    //! Samples before a burst that clean_frame() reads.
    static size_t margin(const waveform& layout);

    /*!
     * \brief For a frame at \p preamble, which it may correct, in \p source.
     * \param lead_in samples of the burst before the detected start
     * \param cfo_cycles where a transmitter's carrier would leak through, if that is known
     */
    const findings& clean_frame(const sample_span& source, detection& preamble, size_t lead_in,
                                std::optional<double> cfo_cycles);

    //! For a \p range that may hold a preamble anywhere. Appends those that it finds.
    const findings& search(const sample_span& source, sample_range range,
                           std::vector<detection>& preambles);

    //! The result, with zeros on both sides, as far as any synchroniser may read.
    const sample_span& samples() const { return d_samples; }

private:
    void load(const sample_span& source, sample_range range);
    void clean_time_and_frequency(std::optional<double> cfo_cycles);
    void remove_images(sample_range data);
    void detect(sample_range range, std::vector<detection>& preambles);
    void detect_again(detection& preamble);

    const waveform& d_layout;
    period_shape d_shape;
    spectrum d_spectrum;
    carrier_canceller d_canceller;
    const preamble_detector d_unused_detector;
    preamble_detector d_detector;
    sample_copy d_samples;
    sample_range d_range = {};
    findings d_found;
};

} // namespace gr::ostbc
