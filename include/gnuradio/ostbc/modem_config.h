// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gr::ostbc {

//! Settings of packet_tx and packet_rx. One object can serve both; each takes what concerns it.
struct modem_config {
    // Both ends must agree on these, and on the space-time code.

    //! "sc" (single carrier), "ofdm" or "dft-ofdm".
    std::string waveform = "sc";
    //! Single carrier: 2 to 64.
    int samples_per_symbol = 2;
    //! Single carrier: of the root raised cosine, 0.2 to 1.
    double rolloff = 0.35;
    //! OFDM: a power of two from 64 to 2048.
    int fft_size = 64;
    //! OFDM: samples, up to half of fft_size; 0 means a quarter.
    int cyclic_prefix = 0;
    //! OFDM: carriers without data, DC included; 0 means 3/16 of fft_size.
    int guard_carriers = 0;

    // The transmitter's. The header tells the receiver the first two.

    //! One of constellations().
    std::string constellation = "qpsk";
    //! "none", a convolutional code ("1/2", "3/4") or an LDPC code, such as "ldpc-1/2".
    std::string fec = "1/2";
    //! The most that I or Q can reach, above 0 and up to 1.
    double amplitude = 1;
    //! A gain per antenna. Should any be above 0 dB, all are lowered by the largest.
    std::vector<double> trim_db;
    //! Zeros before and after each burst, inside its length.
    int padding_samples = 48;
    std::string length_tag_key = "packet_len";
    //! PDUs that find this much waiting are dropped, counted and reported.
    int64_t queue_bytes = 16 << 20;

    // The receiver's.

    //! For results in hertz and seconds, until an rx_rate tag says otherwise.
    double sample_rate = 1e6;
    //! The yardstick: takes timing, frequency, noise and channel from mimo_channel's truth
    //! tags instead of estimating them. It needs the transmitter's amplitude and padding.
    bool ideal = false;

    //! "simd" or "volk": the kernels that encode and combine.
    std::string backend = "simd";

    // The transmitter's too.

    //! Cancels each antenna's peaks within the band, and raises the level into the room won.
    bool peak_reduction = false;
    //! packet_tx fills the pauses between bursts with zeros.
    bool continuous = false;
    //! packet_tx has an input for a tagged byte stream, and holds its source back.
    bool stream_input = false;

    // The receiver's too.

    //! Threads that decode frames, 1 to 64. Packets come out in order, whatever the number.
    int threads = 1;
};

} // namespace gr::ostbc
