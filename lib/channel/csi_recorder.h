// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/channel_model.h"

#include <deque>

namespace gr::ostbc {

//! Keeps the true channel until the output that it applies to has come through the delay.
class csi_recorder : public channel_model::observer
{
public:
    struct change {
        size_t offset; //!< among the samples of this call
        std::vector<gr_complex> h;
    };

    csi_recorder(int tx_antennas, int rx_antennas);

    //! Before each call of the model: where its channel goes, [rx][sample][tx], or null.
    void begin(gr_complex* const* streams);

    //! The changes in that call's output, with the carrier's phase at each.
    const std::vector<change>& changes() const { return d_changes; }

    void on_channel(uint64_t sample, const std::vector<gr_complex>& h) override;
    void on_carrier(const gr_complex* carrier, size_t count) override;

private:
    size_t d_tx_antennas;
    std::deque<std::pair<uint64_t, std::vector<gr_complex>>> d_pending;
    std::vector<gr_complex> d_current;
    std::vector<change> d_changes;
    gr_complex* const* d_streams = nullptr;
    uint64_t d_sample = 0;
    size_t d_offset = 0;
};

} // namespace gr::ostbc
