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

    //! The Doppler spread: the largest shift of Clarke's spectrum that changes the channel as
    //! fast. It is 0 if the channel is still, as far as the noise lets one see.
    double doppler_hz = 0;
    //! The frequency offset of each transmit and each receive antenna's paths. They differ from
    //! cfo_hz if boards share no reference, and scatter about it if the channel moves.
    std::vector<double> tx_cfo_hz;
    std::vector<double> rx_cfo_hz;

    //! The first pass failed, and a second one got the packet.
    bool rescued = false;
    //! The strongest interference that a second pass found: "carrier", "narrow-band",
    //! "neighbour", "co-channel", "impulses" or "burst". Empty if there was none, or no need.
    std::string interference;
    double interference_db = 0; //!< its power while it is on, over the signal's
    double interference_hz = 0; //!< from the receiver's centre; 0 if it fills the band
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
    uint64_t restarts = 0;        //!< gaps: rx_time tags that disagree with the sample count
    uint64_t detections = 0;      //!< preambles
    uint64_t failed_headers = 0;
    uint64_t newer_frames = 0; //!< sound headers of a frame version that this one cannot read
    uint64_t cut_off = 0;      //!< frames that a gap or another frame ended early
    uint64_t failed_crcs = 0;
    uint64_t packets = 0;
    uint64_t bytes = 0;
    //! Per antenna: the mean power of recent samples, in dB relative to 1.
    std::vector<double> level_dbfs;
    uint64_t rescued = 0; //!< of the packets: those that needed a second pass
};

} // namespace gr::ostbc
