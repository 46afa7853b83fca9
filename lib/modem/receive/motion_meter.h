// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::ostbc {

//! How a channel changes, in cycles per sample, apart from the rotation that all paths share.
struct channel_motion {
    //! The largest shift of Clarke's spectrum with the same RMS spread.
    double doppler_cycles = 0;
    std::vector<double> tx_cycles;
    std::vector<double> rx_cycles;
    //! The share of the change that the antennas' own steady rotations explain.
    double oscillator_share = 0;
};

//! Measures that from estimates of the channel at rising, roughly even times.
class motion_meter
{
public:
    motion_meter(int rx_antennas, int tx_antennas);

    //! An estimate is [rx][tx][\p width], and \p noise_power is that of each gain in it.
    void restart(size_t width, float noise_power = 0);
    void add(double sample, const gr_complex* gains);

    //! All zero if no change stands out from the noise.
    void read(channel_motion& motion) const;

private:
    size_t d_rx_antennas;
    size_t d_tx_antennas;
    size_t d_width = 0;
    float d_noise_power = 0;
    volk::vector<gr_complex> d_last;
    size_t d_estimates = 0;
    double d_first_sample = 0;
    double d_last_sample = 0;
    std::vector<std::complex<double>> d_products; //!< [rx][tx], of each with the one before
    double d_change = 0;                          //!< the energy of their differences
    double d_power = 0;
};

} // namespace gr::ostbc
