// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/sweep.h"

#include <fmt/core.h>
#include <itpp/itcomm.h>

#include <ctime>

// The symbol-level sweep beside the same experiment on IT++: Alamouti, Gray QPSK, one receive
// antenna, a new Rayleigh channel for each codeword, Eb/N0 10 dB.
namespace {

using namespace gr::ostbc;

constexpr double snr_db = 13.0103;
constexpr int rounds = 7;

double our_ber(uint64_t codewords, uint64_t seed)
{
    channel_config channel;
    channel.fading = "rayleigh";
    channel.snr_db = snr_db;
    channel.seed = seed;
    const auto counts = sweep::symbol_errors("alamouti", "qpsk", 1, channel, codewords);
    return static_cast<double>(counts.bit_errors) / counts.bits;
}

//! Works on frames and allocates outside the codeword loop, as IT++ runs fastest.
double itpp_ber(int codewords)
{
    constexpr int frame = 1000;
    const double noise_power = std::pow(10.0, -snr_db / 10);
    const itpp::QAM qpsk(4);
    itpp::STC alamouti("Alamouti_2xN", 4, 2, 2);
    itpp::SISO demapper;
    demapper.set_map_metric("maxlogMAP");
    demapper.set_demapper_method("Alamouti_maxlogMAP");
    demapper.set_constellation(2, qpsk.get_symbols() * M_SQRT1_2, qpsk.get_bits2symbols());
    demapper.set_st_block_code(2, alamouti.get_1st_gen_matrix(), alamouti.get_2nd_gen_matrix(),
                               1);
    demapper.set_noise(noise_power / 2);

    const itpp::vec no_prior = itpp::zeros(4 * frame);
    itpp::vec soft;
    itpp::BERC errors;
    for (int sent = 0; sent < codewords; sent += frame) {
        const itpp::bvec bits = itpp::randb(4 * frame);
        const itpp::cmat x = alamouti.encode(qpsk.modulate_bits(bits) * M_SQRT1_2);
        const itpp::cmat h = itpp::randn_c(2, frame);
        itpp::cmat y = std::sqrt(noise_power) * itpp::randn_c(2 * frame, 1);
        for (int slot = 0; slot < 2 * frame; slot++)
            y(slot, 0) += x(slot, 0) * h(0, slot / 2) + x(slot, 1) * h(1, slot / 2);
        demapper.set_impulse_response(h);
        demapper.demapper(soft, y, no_prior);
        errors.count(bits, soft > 0);
    }
    return errors.get_errorrate();
}

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

//! Keeps the quickest round: whatever else runs can only add time.
struct contender {
    double codewords_per_second = 0;
    double ber = 0;

    template <typename Run>
    void time(int codewords, Run run)
    {
        const double start = cpu_seconds();
        ber += run(codewords) / rounds;
        codewords_per_second =
            std::max(codewords_per_second, codewords / (cpu_seconds() - start));
    }

    void print(const char* name) const
    {
        fmt::print("{:<9} {:8.2f} Mbit per CPU-second, BER {:.3e}\n", name,
                   4e-6 * codewords_per_second, ber);
    }
};

} // namespace

int main()
{
    contender ours;
    contender theirs;
    for (int round = 0; round < rounds; round++) {
        ours.time(10'000'000, [&](int codewords) { return our_ber(codewords, round); });
        theirs.time(200'000, itpp_ber);
    }
    fmt::print("Symbol-level sweep, Alamouti 2x1, QPSK, Eb/N0 10 dB (theory: BER 5.528e-03)\n");
    ours.print("gr-ostbc");
    theirs.print("IT++");
    fmt::print("ratio     {:8.1f}\n", ours.codewords_per_second / theirs.codewords_per_second);
}
