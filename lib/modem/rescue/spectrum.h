// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/samples.h"
#include "modem/rescue/findings.h"
#include "modem/waveform.h"

#include <gnuradio/fft/fft.h>

namespace gr::ostbc {

//! Welch's estimate of the spectrum, without DC, and the removal of what stands out in it.
class spectrum
{
public:
    explicit spectrum(const waveform& layout);

    //! Bins: 128 or more across the signal's band.
    static size_t size_for(const waveform& layout);
    size_t size() const { return d_window.size(); }

    //! \p range has at least size() samples.
    void measure(const sample_span& samples, sample_range range);

    //! Whether the last measurement shows something for excise().
    bool has_interference() const;

    //! The frequencies of at most \p most narrow peaks, in cycles per sample, strongest first.
    std::vector<double> peaks(size_t most) const;

    //! Filters out what the last measurement shows above the band's usual level.
    void excise(sample_copy& samples, sample_range range, findings& found);

private:
    double frequency(size_t bin) const { return std::remainder(1.0 * bin / size(), 1); }
    bool is_in_band(size_t bin) const;
    interferer design_mask();

    double d_band_edge;
    fft::fft_complex_fwd d_forward;
    std::unique_ptr<fft::fft_complex_rev> d_inverse;
    volk::vector<gr_complex> d_window;
    std::vector<float> d_power; //!< its sum is the mean power on one antenna
    std::vector<float> d_scratch;
    size_t d_averages = 0;
    float d_usual = 0; //!< the median within the band
    volk::vector<float> d_mask;
    volk::vector<gr_complex> d_filtered;
};

} // namespace gr::ostbc
