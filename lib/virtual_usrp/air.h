// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"
#include "virtual_usrp/timeline.h"

#include <fstream>

namespace gr::ostbc::virtual_usrp {

struct front_end {
    bool is_streaming = false;
    double lo_hz = 0;
    double frequency_hz = 0; //!< after the digital shift
    double gain_db = 0;
};

//! What the host has set, by port.
struct radio_state {
    double sample_rate = 1e6;
    std::vector<front_end> tx;
    std::vector<front_end> rx;
};

//! Everything between the transmit converters and the receive converters.
class air
{
public:
    static constexpr size_t chunk = 4096;

    //! Throws std::invalid_argument if the channel cannot be had at this sample rate.
    air(const settings& config, const radio_state& state);

    //! Follows gains and tuning. A \p signal_power of 0 is not known yet.
    void update(const radio_state& state, double signal_power);
    double sample_rate() const { return d_model.config().sample_rate; }

    //! Where the caller writes up to `chunk` samples per transmit port.
    stream_buffers& sent() { return d_sent; }
    //! Returns how many samples received() then holds.
    size_t propagate(const timeline::capture& run);
    const stream_buffers& received() const { return d_received; }

private:
    void open_replay();
    size_t read_replay();

    const settings d_config;
    channel_model d_model;
    stream_buffers d_sent;
    stream_buffers d_received;
    std::vector<gr_complex> d_tx_weights;
    std::vector<gr_complex> d_rx_weights;
    std::optional<double> d_tx_reference_db;
    std::optional<double> d_rx_reference_db;

    std::ifstream d_replay;
    std::vector<gr_complex> d_replay_frames;
    double d_replay_power = 0;
};

} // namespace gr::ostbc::virtual_usrp
