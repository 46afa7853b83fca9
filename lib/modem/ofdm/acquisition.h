// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/ofdm/symbol_transform.h"

namespace gr::ostbc {

//! From a rough detection to the timing, frequency, clock, DC and noise of each antenna.
class ofdm_acquisition
{
public:
    ofdm_acquisition(const ofdm_layout& layout, int rx_antennas);

    //! False if there is no frame. Otherwise \p tuning's gains bring the noise to power 1.
    bool run(const sample_span& window, const detection& found, symbol_transform& symbols,
             ofdm_tuning& tuning);

    //! A group is a quarter of each rising chirp and half of the falling one: its noise is 3/8.
    static constexpr float group_weight = 8.0f / 3;
    //! [rx][band]: the channel as a training group shows it.
    const gr_complex* observed(size_t group) const
    {
        return &d_observed[group * d_rx_antennas * d_layout.band()];
    }

    //! The chirps alone would not have told this frame from noise.
    bool is_doubtful() const { return d_is_doubtful; }
    //! Of one carrier at the best antenna.
    double snr() const { return d_snr; }
    //! How far echoes reach on either side of the tuning's start, in samples.
    double delay_spread() const { return d_delay_spread; }

private:
    double fit_preamble(const sample_span& window, ofdm_tuning& tuning) const;
    double fit_lead_in(const sample_span& window, ofdm_tuning& tuning, double cfo_variance);
    void transform(const sample_span& window, symbol_transform& symbols,
                   const ofdm_tuning& tuning, size_t count,
                   std::initializer_list<size_t> members);
    void correlate(size_t member, size_t count);
    bool find_carrier_offset(ofdm_tuning& tuning, float detection_margin);
    void observe_groups();
    double find_echoes();
    void fit_drift(ofdm_tuning& tuning, double cfo_variance);
    void normalise(ofdm_tuning& tuning);

    const ofdm_layout& d_layout;
    size_t d_rx_antennas;
    size_t d_rows; //!< groups x antennas
    fft::fft_complex_rev d_inverse;
    volk::vector<float> d_taper;
    volk::vector<gr_complex> d_falling_over_rising;

    //! For each member of a group: [group][rx][carrier].
    std::array<volk::vector<gr_complex>, ofdm_layout::group_symbols> d_carriers;
    volk::vector<gr_complex> d_products; //!< of a member and conj(the first), summed over rows
    double d_power = 0;                  //!< of those two, summed over rows and carriers
    volk::vector<gr_complex> d_observed;
    volk::vector<gr_complex> d_folded; //!< the first periods of a preamble, and the last
    std::vector<float> d_noise;
    std::vector<float> d_delay_power;
    bool d_is_doubtful = false;
    double d_snr = 0;
    double d_delay_spread = 0;
};

} // namespace gr::ostbc
