// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/matrix.h>

#include <cstdint>
#include <string>

namespace gr::ostbc {

//! A packet and what the receiver measured on it.
struct received_packet {
    std::vector<uint8_t> payload;
    bool crc_ok = false;
    std::string constellation;
    std::string fec;

    //! In the symbol-rate bandwidth at one receive antenna: their mean, and each one's.
    double snr_db = 0;
    std::vector<double> rx_snr_db;
    //! RMS distance of the equalised symbols from the nearest points, which have unit power.
    double evm = 0;
    double cfo_hz = 0;
    //! Where the burst begins, after its padding: in input samples, and on the clock of the
    //! last rx_time tag (since the first sample, if there was none).
    double arrival_sample = 0;
    double arrival_time_s = 0;

    //! (rx, tx) gains from a transmitter of amplitude 1; for OFDM, at the centre of the band.
    matrix channel;
    //! Per transmit antenna: the power gain, averaged over receive antennas and the band.
    std::vector<double> tx_power_gain;
    //! OFDM: [rx][tx][data carrier], the lowest frequency first. Empty for a single carrier.
    std::vector<gr_complex> frequency_response;
};

struct tx_counters {
    uint64_t packets = 0; //!< whose last sample has left
    uint64_t bytes = 0;
    uint64_t samples = 0;   //!< per antenna
    uint64_t queued = 0;    //!< packets waiting now
    uint64_t malformed = 0; //!< refused: not a PDU of bytes, empty, or with a bad tx_time
    uint64_t oversized = 0; //!< refused: over limits::packet_bytes
    uint64_t dropped = 0;   //!< the queue was full or closed
};

//! In the order of the receiver's stages, so the first that stays 0 tells what is wrong.
struct rx_counters {
    uint64_t samples = 0;         //!< per antenna
    uint64_t silent_samples = 0;  //!< over all antennas: zero, or not finite
    uint64_t clipped_samples = 0; //!< over all antennas: I or Q at full scale, or not finite
    uint64_t restarts = 0;        //!< gaps in the stream: rx_time tags after the first sample
    uint64_t detections = 0;      //!< preambles
    uint64_t failed_headers = 0;
    uint64_t newer_frames = 0; //!< sound headers of a frame version that this one cannot read
    uint64_t cut_off = 0;      //!< frames that a gap or another frame ended early
    uint64_t failed_crcs = 0;
    uint64_t packets = 0;
    uint64_t bytes = 0;
    //! Per antenna: the mean power of recent samples, in dB relative to 1.
    std::vector<double> level_dbfs;
};

} // namespace gr::ostbc
