// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/bit_coder.h"
#include "modem/receive/motion_meter.h"

namespace gr::ostbc {

//! Something on the air or in the radio that is neither the signal nor white noise.
struct interferer {
    enum class kind { none, carrier, narrow_band, neighbour, co_channel, impulses, burst };
    static constexpr size_t kinds = 7;

    kind what = kind::none;
    //! Its power while it is on, over that of all else: the signal, or the noise between
    //! bursts.
    double level = 0;
    double cycles = 0; //!< per sample; 0 if it fills the band
};

//! What one attempt made of a frame, in units of samples and of a transmitter at total power 1.
struct frame_reading {
    std::vector<uint8_t> payload;
    bool crc_ok = false;
    soft_symbols symbols;

    double arrival = 0; //!< of the last nine periods of the preamble
    double cfo_cycles = 0;
    std::vector<gr_complex> response; //!< [rx][tx][data carrier], during the training
    std::vector<double> noise_power;  //!< per receive antenna, in the symbol-rate bandwidth
    channel_motion motion;
    interferer disturbance;
    bool is_rescued = false;
};

} // namespace gr::ostbc
