// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/csi_recorder.h"

namespace gr::ostbc {

csi_recorder::csi_recorder(int tx_antennas, int rx_antennas)
    : d_tx_antennas(tx_antennas), d_current(tx_antennas * rx_antennas)
{
}

void csi_recorder::begin(gr_complex* const* streams)
{
    d_streams = streams;
    d_offset = 0;
    d_changes.clear();
}

void csi_recorder::on_channel(uint64_t sample, const std::vector<gr_complex>& h)
{
    d_pending.emplace_back(sample, h);
}

void csi_recorder::on_carrier(const gr_complex* carrier, size_t count)
{
    for (size_t n = 0; n < count; n++, d_sample++, d_offset++) {
        for (; !d_pending.empty() && d_pending.front().first <= d_sample;
             d_pending.pop_front()) {
            d_current = d_pending.front().second;
            d_changes.push_back({d_offset, std::move(d_pending.front().second)});
            for (gr_complex& gain : d_changes.back().h)
                gain *= carrier[n];
        }
        for (size_t r = 0; d_streams && r * d_tx_antennas < d_current.size(); r++)
            for (size_t t = 0; t < d_tx_antennas; t++)
                d_streams[r][d_offset * d_tx_antennas + t] =
                    d_current[r * d_tx_antennas + t] * carrier[n];
    }
}

} // namespace gr::ostbc
