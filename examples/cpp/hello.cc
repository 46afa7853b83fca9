// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/mimo_channel.h>
#include <gnuradio/ostbc/packet_rx.h>
#include <gnuradio/ostbc/packet_tx.h>
#include <gnuradio/top_block.h>

#include <iostream>

// One packet from eight antennas to two, over Rayleigh fading.
int main()
try {
    namespace ostbc = gr::ostbc;
    const ostbc::code code = "G8";
    constexpr int rx_antennas = 2;

    const auto tx = ostbc::packet_tx::make(code);
    const auto rx = ostbc::packet_rx::make(code, rx_antennas);
    ostbc::channel_config channel;
    channel.fading = "rayleigh";
    channel.snr_db = 10;
    channel.signal_power = tx->signal_power();
    channel.samples_per_symbol = tx->samples_per_symbol();
    const auto air = ostbc::mimo_channel::make(code.antennas(), rx_antennas, channel);

    const auto graph = gr::make_top_block("hello");
    for (int t = 0; t < code.antennas(); t++)
        graph->connect(tx, t, air, t);
    for (int r = 0; r < rx_antennas; r++)
        graph->connect(air, r, rx, r);
    rx->on_packet([](const ostbc::received_packet& packet) {
        std::cout << std::string(packet.payload.begin(), packet.payload.end()) << " at "
                  << packet.snr_db << " dB\n";
    });

    tx->send({'h', 'e', 'l', 'l', 'o'});
    tx->close();
    graph->run();
    return rx->counters().packets == 1 ? 0 : 1;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
