// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders alone, on 500-byte packets in QPSK and Gaussian noise.
// bench_fec: speed, then the distance from belief propagation. bench_fec speed: only the first.
// bench_fec FEC SNR_DB PACKETS: the losses at one point.
#include "../tests/cpp/belief_propagation.h"
#include "../tests/cpp/coded_channel.h"

#include "fec/codec.h"
#include "fec/fec.h"

#include <fmt/core.h>
#include <hwy/targets.h>

#include <ctime>

using namespace gr::ostbc;
using namespace gr::ostbc::test;

namespace {

constexpr size_t packet_bytes = 504; // with the checksum

//! A codec, and the noise between its two ends.
class trial
{
public:
    explicit trial(const fec_scheme& scheme)
        : d_codec(codec::make(scheme)), d_grid{ceil_div(scheme.least_bits(packet_bytes), 2), 2,
                                               1},
          d_back(packet_bytes)
    {
    }

    std::vector<float> send(const std::vector<uint8_t>& message, double snr_db,
                            random_source& random)
    {
        std::vector<uint8_t> sent(d_grid.bits());
        d_codec->encode(message.data(), packet_bytes, d_grid, sent.data());
        return through_noise(sent, snr_db, random);
    }

    const std::vector<uint8_t>& decode(const std::vector<float>& soft)
    {
        d_codec->decode(soft.data(), d_grid, d_back.data(), packet_bytes);
        return d_back;
    }

private:
    std::unique_ptr<codec> d_codec;
    bit_grid d_grid;
    std::vector<uint8_t> d_back;
};

size_t losses(const fec_scheme& scheme, double snr_db, size_t packets)
{
    trial link(scheme);
    random_source random{1};
    size_t lost = 0;
    for (size_t n = 0; n < packets; n++) {
        const auto message = random_bytes(packet_bytes, random);
        lost += link.decode(link.send(message, snr_db, random)) != message;
    }
    return lost;
}

//! Decodes the same few packets again and again, and keeps its best speed.
class stopwatch
{
public:
    stopwatch(const fec_scheme& scheme, double snr_db) : d_link(scheme), d_packets(16)
    {
        random_source random{1};
        for (auto& soft : d_packets)
            soft = d_link.send(random_bytes(packet_bytes, random), snr_db, random);
    }

    void lap()
    {
        const std::clock_t start = std::clock();
        for (const auto& soft : d_packets)
            d_link.decode(soft);
        d_least = std::min(d_least, std::clock() - start);
    }

    double megabits_per_second() const
    {
        return 8e-6 * packet_bytes * d_packets.size() * CLOCKS_PER_SEC / d_least;
    }

private:
    trial d_link;
    std::vector<std::vector<float>> d_packets;
    std::clock_t d_least = std::numeric_limits<std::clock_t>::max();
};

size_t exact_losses(const fec_scheme& scheme, double snr_db, size_t packets)
{
    const size_t sent = scheme.least_bits(packet_bytes);
    const auto code = ldpc_code::choose(8 * packet_bytes, sent);
    random_source random{1};
    size_t lost = 0;
    for (size_t n = 0; n < packets; n++) {
        const auto message = random_bytes(packet_bytes, random);
        lost += propagate_beliefs(code, through_noise(sent_bits(code, message, sent), snr_db,
                                                      random)) != message;
    }
    return lost;
}

//! The SNR at which a tenth is lost, by bisection.
double threshold_db(const fec_scheme& scheme, double low, double high, size_t packets,
                    decltype(losses)* count)
{
    while (high - low > 0.02) {
        const double middle = (low + high) / 2;
        (10 * count(scheme, middle, packets) > packets ? low : high) = middle;
    }
    return (low + high) / 2;
}

void report_speed(const fec_scheme& scheme, double snr_db, double viterbi_snr_db)
{
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        // In turns, so that other load on the machine slows all three alike.
        stopwatch watches[] = {
            {parse_fec("1/2"), viterbi_snr_db + 2}, {scheme, snr_db + 2}, {scheme, snr_db - 2}};
        for (int lap = 0; lap < 8; lap++)
            for (stopwatch& watch : watches)
                watch.lap();
        const auto& [viterbi, above, below] = watches;
        fmt::print("  {:7} 2 dB above: {:4.0f} Mbit/s, {:4.2f} times Viterbi's; 2 dB below: "
                   "{:4.0f} Mbit/s\n",
                   hwy::TargetName(target), above.megabits_per_second(),
                   above.megabits_per_second() / viterbi.megabits_per_second(),
                   below.megabits_per_second());
    }
    hwy::SetSupportedTargetsForTest(0);
}

void report(bool with_belief_propagation)
{
    double viterbi_snr_db = 0;
    for (const fec_scheme& scheme : fec_schemes()) {
        if (scheme.family == fec_family::uncoded)
            continue;
        const double snr_db = threshold_db(scheme, -3, 8, 500, losses);
        fmt::print("{} loses a tenth at {:.2f} dB\n", scheme.name, snr_db);
        if (scheme.name == "1/2")
            viterbi_snr_db = snr_db;
        if (scheme.family != fec_family::ldpc)
            continue;
        report_speed(scheme, snr_db, viterbi_snr_db);
        if (with_belief_propagation)
            fmt::print("  belief propagation loses a tenth at {:.2f} dB\n",
                       threshold_db(scheme, snr_db - 0.2, snr_db + 0.1, 300, exact_losses));
    }
}

} // namespace

int main(int argc, char** argv)
try {
    if (argc == 4)
        fmt::print("{} of {} packets lost\n",
                   losses(parse_fec(argv[1]), std::stod(argv[2]), std::stoul(argv[3])),
                   argv[3]);
    else
        report(argc == 1);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench_fec: %s\n", error.what());
    return 1;
}
