// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders alone, on 500-byte packets in QPSK and Gaussian noise.
// bench_fec: thresholds and speed. bench_fec FEC SNR_DB PACKETS: the losses at one point.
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

struct result {
    size_t losses = 0;
    double seconds = 0;
};

result run(const fec_scheme& scheme, double snr_db, size_t packets)
{
    const auto coder = codec::make(scheme);
    const bit_grid grid = {ceil_div(scheme.least_bits(packet_bytes), 2), 2, 1};
    std::vector<uint8_t> sent(grid.bits());
    std::vector<uint8_t> back(packet_bytes);
    random_source random{1};
    result total;
    for (size_t n = 0; n < packets; n++) {
        const auto message = random_bytes(packet_bytes, random);
        coder->encode(message.data(), packet_bytes, grid, sent.data());
        const auto soft = through_noise(sent, snr_db, random);
        const std::clock_t start = std::clock();
        coder->decode(soft.data(), grid, back.data(), packet_bytes);
        total.seconds += static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        total.losses += back != message;
    }
    return total;
}

size_t exact_losses(const fec_scheme& scheme, double snr_db, size_t packets)
{
    const size_t sent = scheme.least_bits(packet_bytes);
    const auto code = ldpc_code::choose(8 * packet_bytes, sent);
    random_source random{1};
    size_t losses = 0;
    for (size_t n = 0; n < packets; n++) {
        const auto message = random_bytes(packet_bytes, random);
        losses += propagate_beliefs(code, through_noise(sent_bits(code, message, sent), snr_db,
                                                        random)) != message;
    }
    return losses;
}

//! The SNR at which a tenth is lost, by bisection.
template <typename Losses>
double threshold_db(double low, double high, size_t packets, Losses losses)
{
    while (high - low > 0.02)
        (10 * losses((low + high) / 2, packets) > packets ? low : high) = (low + high) / 2;
    return (low + high) / 2;
}

double megabits_per_second(const fec_scheme& scheme, double snr_db)
{
    constexpr size_t packets = 400;
    return 8e-6 * packet_bytes * packets / run(scheme, snr_db, packets).seconds;
}

void report(const fec_scheme& scheme)
{
    const double snr_db = threshold_db(
        -3, 8, 500, [&](double at, size_t packets) { return run(scheme, at, packets).losses; });
    fmt::print("{}: loses a tenth at {:.2f} dB", scheme.name, snr_db);
    if (scheme.family != fec_family::ldpc)
        return fmt::print("\n  {:.0f} Mbit/s\n", megabits_per_second(scheme, snr_db + 2));
    fmt::print(", belief propagation at {:.2f} dB\n",
               threshold_db(snr_db - 0.2, snr_db + 0.1, 300, [&](double at, size_t packets) {
                   return exact_losses(scheme, at, packets);
               }));
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        fmt::print("  {:7} Mbit/s: {:4.0f} when clean, {:4.0f} at 2 dB above, {:4.0f} at 2 dB "
                   "below\n",
                   hwy::TargetName(target), megabits_per_second(scheme, 20),
                   megabits_per_second(scheme, snr_db + 2),
                   megabits_per_second(scheme, snr_db - 2));
    }
    hwy::SetSupportedTargetsForTest(0);
}

} // namespace

int main(int argc, char** argv)
try {
    if (argc == 4)
        fmt::print("{} of {} packets lost\n",
                   run(parse_fec(argv[1]), std::stod(argv[2]), std::stoul(argv[3])).losses,
                   argv[3]);
    else
        for (const fec_scheme& scheme : fec_schemes())
            if (scheme.family != fec_family::uncoded)
                report(scheme);
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench_fec: %s\n", error.what());
    return 1;
}
