// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/ofdm/front_end.h"

namespace gr::ostbc {

//! From a rough detection to the timing, frequency, clock, DC and noise of each antenna.
class ofdm_acquisition
{
public:
    ofdm_acquisition(const ofdm_layout& layout, int rx_antennas);

    //! False if there is no frame. Otherwise \p tuning's gains bring the noise to power 1.
    bool run(const sample_window& window, const preamble_detector::detection& found,
             ofdm_front_end& front_end, ofdm_tuning& tuning);

    //! [rx][band]: the channel as a training group shows it, with noise of power 1 /
    //! look_weight.
    static constexpr float look_weight = 8.0f / 3;
    const gr_complex* look(size_t group) const
    {
        return &d_looks[group * d_rx_antennas * d_layout.band()];
    }

    //! Of one carrier at the best antenna.
    double snr() const { return d_snr; }
    //! How far echoes reach on either side of the tuning's start, in samples.
    double echo_reach() const { return d_echo_reach; }

private:
    double fit_preamble(const sample_window& window, ofdm_tuning& tuning) const;
    void transform(const sample_window& window, ofdm_front_end& front_end,
                   const ofdm_tuning& tuning, size_t count,
                   std::initializer_list<size_t> members);
    void correlate(size_t member, size_t count);
    bool find_carrier_offset(ofdm_tuning& tuning);
    void take_looks();
    double find_echoes();
    void fit_drift(ofdm_tuning& tuning, double cfo_variance);
    void normalise(ofdm_tuning& tuning);

    const ofdm_layout& d_layout;
    size_t d_rx_antennas;
    size_t d_rows; //!< groups x antennas
    fft::fft_complex_rev d_inverse;
    volk::vector<float> d_taper;
    volk::vector<gr_complex> d_chirp_squared;

    //! For each member of a group: [group][rx][carrier].
    std::array<volk::vector<gr_complex>, ofdm_layout::group_symbols> d_carriers;
    volk::vector<gr_complex> d_products; //!< of a member and conj(the first), summed over rows
    double d_power = 0;                  //!< of those two, summed over rows and carriers
    volk::vector<gr_complex> d_looks;
    std::vector<float> d_noise;
    std::vector<float> d_delay_power;
    double d_snr = 0;
    double d_echo_reach = 0;
};

} // namespace gr::ostbc
