// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/bit_coder.h"
#include "support/random.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace gr::ostbc::test {
namespace {

TEST(bit_coder, returns_any_bytes_in_any_coding)
{
    EXPECT_TRUE(rc::check([] {
        const auto bytes = *rc::gen::nonEmpty<std::vector<uint8_t>>();
        const coding how = {static_cast<modulation>(*rc::gen::inRange(0, 6)),
                            &fec_schemes()[*rc::gen::inRange<size_t>(0, fec_schemes().size())]};
        const size_t row = *rc::gen::element(1, 52, 208);
        soft_symbols symbols;
        symbols.resize(
            (bit_coder::least_symbols(bytes.size(), how) / row + *rc::gen::inRange(1, 4)) *
            row);
        std::fill(symbols.gain.begin(), symbols.gain.end(), 300);
        bit_coder coder(row);
        coder.encode(bytes.data(), bytes.size(), how, symbols.x);
        std::vector<uint8_t> back(bytes.size());
        coder.decode(symbols, how, back.data(), back.size());
        RC_ASSERT(back == bytes);
    }));
}

// The union bound of this code, which is tight here, gives 4e-4 at 3 dB for rate 1/2 and at 4
// dB for 3/4.
TEST(bit_coder, soft_decoding_has_the_codes_published_error_rate)
{
    for (const auto& [fec, symbol_snr_db] :
         {std::pair{&parse_fec("1/2"), 3.0}, {&parse_fec("3/4"), 4 + 1.76}}) {
        const coding how = {modulation::qpsk, fec};
        const auto snr = static_cast<float>(std::pow(10, symbol_snr_db / 10));
        random_source random{1};
        bit_coder coder(1);
        std::vector<uint8_t> bytes(8192);
        std::vector<uint8_t> back(bytes.size());
        soft_symbols symbols;
        symbols.resize(bit_coder::least_symbols(bytes.size(), how));
        std::fill(symbols.gain.begin(), symbols.gain.end(), snr);
        constexpr int rounds = 30;
        double error_rate = 0;
        for (int round = 0; round < rounds; round++) {
            std::generate(bytes.begin(), bytes.end(), std::ref(random));
            coder.encode(bytes.data(), bytes.size(), how, symbols.x);
            for (gr_complex& x : symbols.x)
                x += random.complex_normal() / std::sqrt(snr);
            coder.decode(symbols, how, back.data(), back.size());
            for (size_t n = 0; n < bytes.size(); n++)
                error_rate +=
                    __builtin_popcount(bytes[n] ^ back[n]) / (8.0 * bytes.size() * rounds);
        }
        RecordProperty(fec->name == "1/2" ? "half" : "three_quarters",
                       std::to_string(error_rate));
        EXPECT_GT(error_rate, 2e-4);
        EXPECT_LT(error_rate, 8e-4);
    }
}

} // namespace
} // namespace gr::ostbc::test
