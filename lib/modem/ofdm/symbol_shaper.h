// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fft/fft.h>
#include <volk/volk_alloc.hh>

#include <optional>

namespace gr::ostbc {

/*!
 * \brief Turns the values on a band of carriers into one period of an OFDM symbol, and can hold
 * its envelope under a ceiling by changing only those carriers.
 */
class symbol_shaper
{
public:
    //! The carriers lie about DC, half of them below it, rounded down.
    symbol_shaper(size_t fft_size, size_t carriers, bool skips_dc);

    //! The unscaled inverse transform. It lasts until the next call of either function.
    const gr_complex* transform(const gr_complex* values);

    //! The same, with the envelope at most \p ceiling when oversampled four times.
    const gr_complex* transform(const gr_complex* values, float ceiling);

    //! Of the last symbol that had a ceiling.
    float peak_power() const { return d_peak_power; }

private:
    void place(const gr_complex* values, gr_complex* bins, size_t size) const;
    const gr_complex* oversample(bool shifted);
    void cancel_excess(const gr_complex* original, float energy, bool shifted);

    size_t d_size;
    size_t d_carriers;
    size_t d_below_dc;
    size_t d_first_above;           //!< the bin of the first carrier that is not below DC
    fft::fft_complex_rev d_inverse; //!< its unused bins stay zero

    // Twice the size, and made when first needed, since planning takes time.
    std::optional<fft::fft_complex_rev> d_fine_inverse;
    std::optional<fft::fft_complex_fwd> d_fine_forward;
    volk::vector<gr_complex> d_shift; //!< advances the symbol by a quarter of a sample
    volk::vector<gr_complex> d_values;
    volk::vector<gr_complex> d_scratch;
    volk::vector<gr_complex> d_samples;
    float d_peak_power = 0;
};

} // namespace gr::ostbc
