// SPDX-License-Identifier: GPL-3.0-or-later
#include "link.h"
#include "support.h"

namespace gr::ostbc::test {
namespace {

channel_config fading(double snr_db, const char* kind = "rayleigh")
{
    channel_config config;
    config.fading = kind;
    config.snr_db = snr_db;
    return config;
}

modem_config modem(const std::string& waveform, const char* constellation = "qpsk",
                   const char* fec = "1/2")
{
    modem_config config;
    config.waveform = waveform;
    config.constellation = constellation;
    config.fec = fec;
    return config;
}

//! 5 % of the single carrier's symbol rate, or two carriers of 64.
double widest_cfo(const std::string& waveform) { return waveform == "sc" ? 0.025 : 2.0 / 64; }

class each_link : public testing::TestWithParam<std::tuple<std::string, std::string, int>>
{
protected:
    const std::string waveform = std::get<0>(GetParam());
    const code c = std::get<1>(GetParam());
    const int rx = std::get<2>(GetParam());
};

INSTANTIATE_TEST_SUITE_P(modem, each_link,
                         testing::Combine(testing::Values<std::string>("sc", "ofdm",
                                                                       "dft-ofdm"),
                                          testing::Values<std::string>("alamouti", "G4", "G8"),
                                          testing::Values(1, 2)));

TEST_P(each_link, loses_nothing_under_all_impairments_at_once)
{
    link path(c, rx, modem(waveform));
    const auto lost = path.run(40, 500, fading(25), {widest_cfo(waveform), 50, 60, true}, false,
                               [&](auto& channel, auto& random) {
                                   if (waveform != "sc")
                                       spread_echoes(channel, random, c.antennas(), 12);
                               });
    EXPECT_EQ(lost.real_losses, 0);
}

TEST_P(each_link, loses_no_more_than_the_ideal_receiver_does_with_more_noise)
{
    const double allowed_db = waveform == "sc" ? 0.2 : 0.4;
    // Where the ideal receiver loses some tenths.
    const double snr_db = (c.antennas() == 2 ? 4 : c.antennas() == 4 ? 2 : 0) - 3.5 * (rx - 1);
    link path(c, rx, modem(waveform));
    channel_config channel = fading(snr_db);
    channel.sample_rate = 5e6;
    channel.multipath = waveform == "sc" ? "flat" : "EVA";
    const size_t ideal = path.run(100, 500, channel, {widest_cfo(waveform)}, true).ideal_losses;
    channel.snr_db += allowed_db;
    EXPECT_GT(ideal, 9);
    EXPECT_LT(ideal, 91);
    EXPECT_LE(path.run(100, 500, channel, {widest_cfo(waveform)}).real_losses, ideal);
}

// Without fading, the convolutional code loses a tenth at an Es/N0 of about 3.3 dB.
TEST_P(each_link, ldpc_needs_2_db_less_at_rate_half_and_3_5_db_less_at_a_third)
{
    const auto losses = [&](const char* fec, double es_n0_db) {
        return link(c, rx, modem(waveform, "qpsk", fec))
            .run(20, 500, fading(es_n0_db + power_to_db(c.rate() / rx), "fixed"), {0.005},
                 false,
                 [&](auto& channel, auto& random) {
                     channel.h = matrix(rx, c.antennas());
                     for (size_t i = 0; i < channel.h.size(); i++)
                         channel.h.data()[i] = phasor(random.uniform());
                 })
            .real_losses;
    };
    EXPECT_LE(losses("ldpc-1/2", 1.3), 2);
    EXPECT_LE(losses("ldpc-1/3", -0.2), 2);
    EXPECT_GT(losses("1/2", 2.6), 2);
    const auto length = [&](const char* fec) {
        return 1.0 * transmitter(c, modem(waveform, "qpsk", fec)).burst_samples(500);
    };
    EXPECT_GE(length("1/2") / length("ldpc-1/2"), 0.9);
}

TEST_P(each_link, the_ideal_receiver_is_no_worse_with_trims_or_an_amplifier)
{
    for (const bool has_trims : {true, false}) {
        modem_config config = modem(waveform, "64qam", c.antennas() == 4 ? "ldpc-3/4" : "3/4");
        channel_config channel = fading(24 - 3 * rx);
        if (has_trims) {
            config.trim_db.assign(c.antennas(), 0);
            config.trim_db[0] = -9;
            config.trim_db[1] = 3;
        } else {
            channel.amplifier_saturation =
                2 * std::sqrt(transmitter(c, config).signal_power() / c.antennas());
        }
        const auto lost = link(c, rx, config).run(15, 300, channel, {0.005}, true);
        EXPECT_LE(lost.ideal_losses, lost.real_losses + 1) << has_trims;
        EXPECT_LT(lost.ideal_losses, 12) << has_trims;
    }
}

TEST_P(each_link, any_one_transmit_antenna_is_enough)
{
    int antenna = 0;
    const auto lost = link(c, rx, modem(waveform))
                          .run(c.antennas(), 500, fading(25, "fixed"), {widest_cfo(waveform)},
                               false, [&](auto& channel, auto&) {
                                   channel.tx_gain_db.assign(c.antennas(), -INFINITY);
                                   channel.tx_gain_db[antenna++] = 0;
                               });
    EXPECT_EQ(lost.real_losses, 0);
}

TEST_P(each_link, no_pattern_of_signs_cancels_the_training)
{
    unsigned row = 0;
    const auto lost =
        link(c, rx, modem(waveform))
            .run(c.antennas(), 100, fading(15, "fixed"), {}, false, [&](auto& channel, auto&) {
                channel.h = matrix(rx, c.antennas());
                for (size_t i = 0; i < channel.h.size(); i++)
                    channel.h.data()[i] = __builtin_parity(row & i) ? -1 : 1;
                row++;
            });
    EXPECT_EQ(lost.real_losses, 0);
}

TEST_P(each_link, carries_the_longest_packet_in_uncoded_256qam)
{
    link path(c, rx, modem(waveform, "256qam", "none"));
    EXPECT_EQ(path.run(3, 8192, fading(45, "rician"), {widest_cfo(waveform), 50, 0, true})
                  .real_losses,
              0);
}

TEST(single_carrier, follows_doppler_fading)
{
    channel_config channel = fading(25, "doppler");
    channel.doppler_hz = 1e-4 * channel.sample_rate / 2;
    for (const char* name : {"alamouti", "G4", "G8"})
        EXPECT_EQ(link(name, 1, modem("sc")).run(15, 1500, channel, {0.025}).real_losses, 0)
            << name;
}

TEST(single_carrier, overhead_is_at_most_12_percent)
{
    for (const code c : {"alamouti", "G4", "G8"}) {
        const double payload_samples = 1500 * 8 / c.rate() * 2;
        EXPECT_GE(payload_samples / transmitter(c, {}).burst_samples(1500), 0.88) << c.name();
    }
}

TEST(modem, tracks_the_clock_through_the_longest_burst)
{
    for (const char* waveform : {"sc", "ofdm"})
        EXPECT_EQ(link("G8", 1, modem(waveform, "bpsk"))
                      .run(2, 8192, fading(3, "rician"), {0.02, 50})
                      .real_losses,
                  0)
            << waveform;
}

// Gains that suit the faint start overflow on the rest, which must stay within that frame.
TEST(modem, recovers_from_a_level_jump_that_overflows)
{
    const std::vector<uint8_t> hit(40, 1);
    const std::vector<uint8_t> whole(40, 2);
    for (const char* waveform : {"sc", "ofdm", "dft-ofdm"}) {
        transmitter sender("siso", modem(waveform));
        size_t sent = 0;
        size_t received = 0;
        receiver listener("siso", 1, modem(waveform), [&](const auto& packet, const auto&) {
            received += packet.crc_ok && packet.payload == whole;
        });
        const size_t length = sender.burst_samples(hit.size());
        const auto send = [&](const auto& payload, size_t jump, float before, float after) {
            auto burst = make_buffers(1, 2 * length);
            sender.begin(payload);
            sender.pull(writing(burst).get(), length);
            for (size_t n = 0; n < length; n++)
                burst[0][n] *= n < jump ? before : after;
            listener.push(reading(burst).get(), burst[0].size());
        };
        for (const float faint : {1e-15f, 1e-8f})
            for (size_t jump = 0; jump < length; jump += 11, sent++) {
                send(hit, jump, faint, 1e11f);
                send(whole, 0, 1, 1);
            }
        EXPECT_EQ(received, sent) << waveform;
    }
}

TEST(modem, reports_the_true_evm_at_every_length)
{
    for (const char* waveform : {"sc", "ofdm"})
        for (const size_t bytes : {1, 2, 33, 500, 1975, 3955, 7914, 8192}) {
            const modem_config config = modem(waveform);
            transmitter sender("siso", config);
            sender.begin(std::vector<uint8_t>(bytes, 9));
            auto burst = make_buffers(1, sender.remaining() + 500);
            sender.pull(writing(burst).get(), sender.remaining());
            const samples hiss = noise(burst[0].size(), bytes);
            for (size_t n = 0; n < hiss.size(); n++)
                burst[0][n] +=
                    hiss[n] * static_cast<float>(0.1 * std::sqrt(sender.signal_power()));
            size_t heard = 0;
            receiver("siso", 1, config, [&](const auto& packet, const soft_symbols& symbols) {
                std::vector<uint8_t> checked(bytes, 9);
                append_checksum(checked);
                volk::vector<gr_complex> sent(symbols.x.size());
                bit_coder(config.waveform == "sc" ? 1 : 52)
                    .encode(checked.data(), checked.size(), frame_header::own_coding(), sent);
                double error = 0;
                for (size_t n = 0; n < sent.size(); n++)
                    error += std::norm(symbols.x[n] - sent[n]) / sent.size();
                EXPECT_NEAR(packet.evm / std::sqrt(error), 1, 1e-3) << bytes;
                heard++;
            }).push(reading(burst).get(), burst[0].size());
            EXPECT_EQ(heard, 1);
        }
}

TEST(ofdm, works_at_every_size)
{
    for (const int size : {128, 256, 512, 1024, 2048})
        for (const code c : {"alamouti", "G8"}) {
            modem_config config =
                modem(size == 256 || size == 2048 ? "dft-ofdm" : "ofdm", "16qam");
            config.fft_size = size;
            config.cyclic_prefix = size / (size == 512 ? 2 : 8);
            const auto lost = link(c, 1, config)
                                  .run(4, 3000, fading(25), {2.0 / size, 50, 0, true}, false,
                                       [&](auto& channel, auto& random) {
                                           spread_echoes(channel, random, c.antennas(),
                                                         config.cyclic_prefix * 3 / 4);
                                       });
            EXPECT_EQ(lost.real_losses, 0) << c.name() << " " << size;
        }
}

} // namespace
} // namespace gr::ostbc::test
