// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/modulator.h"
#include "modem/waveform.h"

#include <map>

namespace gr::ostbc {

//! Payloads in, bursts out, a piece at a time so that memory does not grow with the burst.
class transmitter
{
public:
    transmitter(const code& c, const modem_config& config);

    // These take effect from the next burst, and throw for a bad value.
    void set_constellation(const std::string& name);
    void set_fec(const std::string& rate);
    void set_amplitude(double amplitude);
    void set_trim_db(const std::vector<double>& trim_db);

    //! Padding included.
    size_t burst_samples(size_t bytes) const;
    //! The mean power of a burst, over all antennas together.
    double signal_power() const;
    double samples_per_symbol() const { return d_layout->samples_per_symbol(); }

    //! Starts a burst of 1 to limits::packet_bytes, abandoning any other.
    void begin(const std::vector<uint8_t>& payload);

    //! Samples of the burst that pull() has yet to give.
    size_t remaining() const { return d_remaining; }

    //! Writes up to \p most samples to each antenna, and returns how many.
    size_t pull(gr_complex* const* out, size_t most);

    power_report symbol_power() const { return report_power(d_modulator->symbol_power()); }
    power_report waveform_power() const { return report_power(d_waveform_power); }

private:
    //! For one coding, at an amplitude of 1.
    struct scale {
        double level = 1;
        peak_limits peaks;
        double power_gain = 1;
    };

    void set_coding(coding how);
    size_t modulate(gr_complex* const* out);
    size_t pull_some(gr_complex* const* out, size_t most);

    std::unique_ptr<waveform> d_layout;
    std::unique_ptr<modulator> d_modulator;
    bit_coder d_coder;
    size_t d_padding;
    bool d_reduces_peaks;
    coding d_coding = {};
    scale d_scale;
    std::map<std::pair<modulation, const fec_scheme*>, peak_trial> d_best_ceilings;
    double d_amplitude = 1;
    std::vector<float> d_trims;

    std::vector<uint8_t> d_bytes;
    frame_symbols d_frame;
    burst_levels d_levels;
    size_t d_remaining = 0;
    size_t d_leading_zeros = 0;
    stream_buffers d_piece; //!< for one that may not fit in what the caller offers
    size_t d_piece_used = 0;
    size_t d_piece_size = 0;
    std::vector<power_tally> d_waveform_power;
};

void require_packet_size(size_t bytes);

} // namespace gr::ostbc
