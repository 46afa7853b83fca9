// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ostbc/decoder.h>
#include <gnuradio/ostbc/demapper.h>
#include <gnuradio/ostbc/differential_decoder.h>
#include <gnuradio/ostbc/differential_encoder.h>
#include <gnuradio/ostbc/encoder.h>
#include <gnuradio/ostbc/mimo_channel.h>
#include <gnuradio/ostbc/packet_rx.h>
#include <gnuradio/ostbc/packet_tx.h>
#include <gnuradio/ostbc/power_meter.h>
#include <gnuradio/top_block.h>

#include <gtest/gtest.h>

#include <thread>

// Blocks in running flowgraphs, used from other threads. scripts/sanitize runs these for races.
namespace gr::ostbc::test {
namespace {

constexpr int restarts = 100;

void connect(top_block& graph, const block_sptr& from, const block_sptr& to, int antennas)
{
    for (int antenna = 0; antenna < antennas; antenna++)
        graph.connect(from, antenna, to, antenna);
}

//! Repeats \p meddle until \p progress has grown. A block that has stalled fails by the
//! timeout.
template <typename Progress, typename Meddle>
void until_it_moves(Progress progress, Meddle meddle)
{
    const auto before = progress();
    do {
        meddle();
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    } while (progress() == before);
}

TEST(blocks, streaming_blocks_survive_setters_and_restarts)
{
    channel_config config;
    config.fading = "rician";
    config.delay_samples = 2.5;
    const auto graph = make_top_block("streaming");
    const auto coder = encoder::make("G4");
    const auto air = mimo_channel::make(4, 2, config, true);
    const auto combiner = decoder::make("G4", 2);
    const auto slicer = demapper::make("qpsk", true);
    const auto meter = power_meter::make(1, 100);
    graph->connect(blocks::vector_source_c::make({{1, 1}, {-1, 1}}, true), 0, coder, 0);
    connect(*graph, coder, air, 4);
    connect(*graph, air, combiner, 2);
    connect(*graph, combiner, slicer, 2);
    graph->connect(combiner, 0, meter, 0);
    graph->connect(slicer, 0, blocks::null_sink::make(sizeof(float)), 0);

    const std::vector<gr_complex> h(8, 1);
    for (int round = 0; round < restarts; round++) {
        graph->start();
        until_it_moves([&] { return meter->totals().samples; },
                       [&] {
                           air->set_snr_db(20 + round);
                           air->set_cfo_hz(round);
                           air->set_h(matrix(2, 4, round + 1));
                           air->set_tx_gain_db({0, 0, -1.0 * round, 0});
                           combiner->set_channel(h);
                           combiner->_post(pmt::intern("csi"),
                                           pmt::init_c32vector(h.size(), h));
                           slicer->set_noise_power(round + 1);
                           meter->stats();
                       });
        graph->stop();
        graph->wait();
    }
    EXPECT_EQ(combiner->rejected_channels(), 0);
    EXPECT_GT(meter->totals().mean_power[0], 0);
}

TEST(blocks, differential_blocks_survive_restarts)
{
    const auto graph = make_top_block("differential");
    const auto coder = differential_encoder::make("G4");
    const auto air = mimo_channel::make(4, 2);
    const auto combiner = differential_decoder::make("G4", 2);
    const auto meter = power_meter::make(1, 100);
    graph->connect(blocks::vector_source_c::make({{0, 1}, {-1, 0}}, true), 0, coder, 0);
    connect(*graph, coder, air, 4);
    connect(*graph, air, combiner, 2);
    graph->connect(combiner, 0, meter, 0);
    for (int round = 0; round < restarts; round++) {
        graph->start();
        until_it_moves([&] { return meter->totals().samples; }, [] {});
        graph->stop();
        graph->wait();
    }
    EXPECT_NEAR(meter->totals().mean_power[0], 1, 0.05);
}

TEST(blocks, the_modem_survives_setters_and_restarts)
{
    for (const char* waveform : {"sc", "ofdm"}) {
        modem_config modem;
        modem.waveform = waveform;
        modem.queue_bytes = 1000;
        modem.threads = modem.waveform == "sc" ? 1 : 3;
        const auto graph = make_top_block("modem");
        const auto tx = packet_tx::make("alamouti", modem);
        const auto air = mimo_channel::make(2, 1);
        const auto rx = packet_rx::make("alamouti", 1, modem);
        connect(*graph, tx, air, 2);
        connect(*graph, air, rx, 1);

        const std::vector<uint8_t> payload(40, 7);
        std::atomic<int> wrong = 0;
        for (int round = 0; round < restarts; round++) {
            graph->start();
            tx->_post(pmt::intern("pdus"),
                      pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(payload.size(), payload)));
            until_it_moves([&] { return rx->counters().packets; },
                           [&] {
                               tx->send(payload, 0);
                               tx->set_constellation(round % 2 ? "qpsk" : "16qam");
                               tx->set_fec(round % 3 ? "1/2" : "none");
                               tx->set_trim_db({0, -0.01 * round});
                               tx->waveform_power();
                               rx->on_packet([&](const received_packet& p) {
                                   wrong += p.crc_ok && p.payload != payload;
                               });
                               rx->diagnosis();
                           });
            graph->stop();
            graph->wait();
        }
        EXPECT_EQ(wrong, 0);
        EXPECT_GE(rx->counters().packets, restarts);
    }
}

} // namespace
} // namespace gr::ostbc::test
