// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/modem.h>

#include "modem/receiver.h"
#include "modem/transmitter.h"
#include "support/require.h"

namespace gr::ostbc {

antenna_samples modulate(const code& code, const std::vector<uint8_t>& payload,
                         const modem_config& config)
{
    transmitter sender(code, config);
    sender.begin(payload);
    antenna_samples burst(code.antennas(), std::vector<gr_complex>(sender.remaining()));
    sender.pull(writing(burst).get(), sender.remaining());
    return burst;
}

std::vector<received_packet> demodulate(const code& code,
                                        const std::vector<const gr_complex*>& antennas,
                                        size_t count, const modem_config& config,
                                        bool keep_failed)
{
    require(!config.ideal,
            "an ideal receiver needs the tags of mimo_channel, and so a flowgraph");
    require_range("the number of receive antennas", antennas.size(), 1,
                  limits::packet_rx_antennas);
    std::vector<received_packet> packets;
    receiver listener(code, static_cast<int>(antennas.size()), config,
                      [&](const received_packet& packet, const soft_symbols&) {
                          if (packet.crc_ok || keep_failed)
                              packets.push_back(packet);
                      });
    listener.push(antennas.data(), count);
    // Silence ends a burst that was cut close, and lets the search for interference catch up.
    const std::vector<gr_complex> zeros(interference_search::lag(listener.layout()));
    listener.push(std::vector(antennas.size(), zeros.data()).data(), zeros.size());
    listener.finish();
    return packets;
}

std::vector<received_packet> demodulate(const code& code, const antenna_samples& samples,
                                        const modem_config& config, bool keep_failed)
{
    std::vector<const gr_complex*> antennas;
    for (const auto& row : samples) {
        require(row.size() == samples[0].size(),
                "every antenna needs as many samples as the first, which has {}, not {}",
                samples[0].size(), row.size());
        antennas.push_back(row.data());
    }
    return demodulate(code, antennas, samples.empty() ? 0 : samples[0].size(), config,
                      keep_failed);
}

} // namespace gr::ostbc
