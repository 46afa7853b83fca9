// SPDX-License-Identifier: GPL-3.0-or-later
#include "../tests/cpp/link.h"

#include <fmt/core.h>

#include <future>

// The modem's loss against the ideal receiver, and its packet losses under all impairments at
// once.
namespace gr::ostbc::test {
namespace {

struct scenario {
    std::string waveform;
    std::string multipath;
    double cfo_cycles;
};

constexpr size_t packet_bytes = 500;
constexpr double sample_rate = 5e6;
size_t packets = 1000;

modem_config modem_for(const scenario& s)
{
    modem_config config;
    config.waveform = s.waveform;
    return config;
}

channel_config rayleigh(double snr_db)
{
    channel_config config;
    config.fading = "rayleigh";
    config.snr_db = snr_db;
    config.sample_rate = sample_rate;
    return config;
}

//! The SNRs at which the real and the ideal receiver lose a tenth, from the same packets.
std::array<double, 2> snr_at_a_tenth(const scenario& s, const code& c, int rx)
{
    link modem(c, rx, modem_for(s));
    const auto losses = [&](int snr_db, size_t count) {
        channel_config channel = rayleigh(snr_db);
        channel.multipath = s.multipath;
        const auto lost = modem.run(count, packet_bytes, channel, {s.cfo_cycles}, true);
        return std::array{std::max(0.5, 1.0 * lost.real_losses) / count,
                          std::max(0.5, 1.0 * lost.ideal_losses) / count};
    };
    int snr_db = -3;
    while (losses(snr_db + 1, 50)[1] > 0.16)
        snr_db++;
    auto below = losses(snr_db, packets);
    while (below[0] <= 0.1 || below[1] <= 0.1)
        below = losses(--snr_db, packets);
    std::array<double, 2> result = {NAN, NAN};
    for (; std::isnan(result[0] + result[1]) && snr_db < 40; snr_db++) {
        const auto above = losses(snr_db + 1, packets);
        for (size_t i = 0; i < 2; i++)
            if (std::isnan(result[i]) && above[i] <= 0.1)
                result[i] = snr_db + std::log(below[i] / 0.1) / std::log(below[i] / above[i]);
        below = above;
    }
    return result;
}

std::string row(const scenario& s, const code& c, int rx)
{
    const auto [real, ideal] = snr_at_a_tenth(s, c, rx);
    link modem(c, rx, modem_for(s));
    const bool wideband = s.waveform != "sc";
    const size_t impaired =
        modem
            .run(packets, packet_bytes, rayleigh(25), {s.cfo_cycles, 50, 60, true}, false,
                 [&](auto& channel, auto& random) {
                     if (wideband)
                         spread_echoes(channel, random, c.antennas(), 12);
                 })
            .real_losses;

    channel_config moving = rayleigh(25);
    moving.fading = "doppler";
    moving.doppler_hz = 1e-4 * sample_rate / 2;
    const std::string doppler =
        wideband ? "-"
                 : std::to_string(modem.run(packets, 1500, moving, {s.cfo_cycles}).real_losses);
    return fmt::format("{:<10}{:<10}{:>3}{:>9.2f}{:>9.2f}{:>8.2f}{:>10}{:>9}\n", s.waveform,
                       c.name(), rx, real, ideal, real - ideal, impaired, doppler);
}

} // namespace
} // namespace gr::ostbc::test

//! Arguments: packets a point, and one waveform.
int main(int argc, char** argv)
try {
    using namespace gr::ostbc::test;
    if (argc > 1)
        packets = std::stoul(argv[1]);
    fmt::print("SNR in dB at 10% packet errors; packets lost of {} at 25 dB\n", packets);
    fmt::print("waveform  code       rx     real    ideal    loss  impaired  doppler\n");
    for (const scenario& s : {scenario{"sc", "flat", 0.05 / 2},
                              {"ofdm", "EVA", 2.0 / 64},
                              {"dft-ofdm", "EVA", 2.0 / 64}})
        for (const char* name : {"alamouti", "G4", "G8"}) {
            if (argc > 2 && s.waveform != argv[2])
                continue;
            auto second = std::async(std::launch::async, row, s, name, 2);
            fmt::print("{}", row(s, name, 1));
            fmt::print("{}", second.get());
            std::fflush(stdout);
        }
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
