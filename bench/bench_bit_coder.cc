// SPDX-License-Identifier: GPL-3.0-or-later
// From bytes to symbols and back, on 500-byte packets: mapping, scrambling and interleaving
// together with the error correction.
#include "modem/bit_coder.h"
#include "modem/peak_plan.h"
#include "support/numbers.h"
#include "support/random.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <functional>

using namespace gr::ostbc;

namespace {

constexpr size_t packet_bytes = 504; // with the checksum
constexpr size_t row_symbols = 52;
constexpr size_t packets = 32;

//! The best of several rounds, in megabits of payload per CPU-second.
template <typename Work>
double speed(Work work)
{
    std::clock_t least = std::numeric_limits<std::clock_t>::max();
    for (int round = 0; round < 15; round++) {
        const std::clock_t start = std::clock();
        for (size_t n = 0; n < 2 * packets; n++)
            work(n % packets);
        least = std::min(least, std::clock() - start);
    }
    return 8e-6 * packet_bytes * 2 * packets * CLOCKS_PER_SEC / least;
}

void report(coding how)
{
    random_source random{1};
    bit_coder coder(row_symbols);
    std::vector<uint8_t> bytes(packet_bytes);
    std::generate(bytes.begin(), bytes.end(), std::ref(random));
    soft_symbols sent;
    sent.resize(round_up(bit_coder::least_symbols(packet_bytes, how), row_symbols));
    fmt::print("{:8}{:10}{:8.0f}", points_of(how.points).name(), how.fec->name,
               speed([&](size_t) { coder.encode(bytes.data(), packet_bytes, how, sent.x); }));
    for (const double margin_db : {10, 2}) {
        const auto snr = static_cast<float>(threshold_snr(how) * db_to_power(margin_db));
        std::fill(sent.gain.begin(), sent.gain.end(), snr);
        std::vector<soft_symbols> heard(packets, sent);
        for (soft_symbols& symbols : heard)
            for (gr_complex& x : symbols.x)
                x += random.complex_normal() / std::sqrt(snr);
        fmt::print("{:14.0f}", speed([&](size_t n) {
                       coder.decode(heard[n], how, bytes.data(), packet_bytes);
                   }));
    }
    fmt::print("\n");
}

} // namespace

int main()
try {
    fmt::print("Mbit per CPU-second  encode  10 dB margin   2 dB margin\n");
    for (const auto points :
         {modulation::qpsk, modulation::qam16, modulation::qam64, modulation::qam256})
        for (const char* fec : {"none", "1/2", "3/4", "ldpc-1/2", "ldpc-3/4"})
            report({points, &parse_fec(fec)});
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench_bit_coder: %s\n", error.what());
    return 1;
}
