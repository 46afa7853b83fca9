// SPDX-License-Identifier: GPL-3.0-or-later
#include "coded_channel.h"
#include "support.h"

#include "modem/bit_coder.h"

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

struct trial {
    trial(coding how, size_t count, double snr_db)
    {
        random_source random{count};
        const auto message = random_bytes(count, random);
        sent.resize(round_up(bit_coder::least_symbols(count, how), 52));
        coder.encode(message.data(), count, how, sent);
        const auto snr = static_cast<float>(db_to_power(snr_db));
        soft_symbols received = {sent, volk::vector<float>(sent.size(), snr)};
        for (gr_complex& x : received.x)
            x += random.complex_normal() / std::sqrt(snr);
        std::vector<uint8_t> back(count);
        coder.decode(received, how, back.data(), count);
        arrived = back == message;
        coder.expected_symbols(how, expected);
    }

    double mean_error() const
    {
        double sum = 0;
        for (size_t n = 0; n < sent.size(); n++)
            sum += std::norm(expected.at(n) - sent[n]);
        return sum / sent.size();
    }

    bit_coder coder{52};
    volk::vector<gr_complex> sent;
    volk::vector<gr_complex> expected;
    bool arrived;
};

TEST(bit_coder, expects_the_sent_symbols_after_a_success)
{
    for (const fec_scheme& scheme : fec_schemes())
        for (size_t m = 0; m < modulation_count; m++)
            for (const size_t count : {5, 1200}) {
                const trial clean({static_cast<modulation>(m), &scheme}, count, 40);
                EXPECT_TRUE(clean.arrived);
                EXPECT_LT(clean.mean_error(), 1e-3) << scheme.name << " " << m;
            }
}

// A true conditional mean leaves an error of the signal's power less its own.
TEST(bit_coder, expects_the_mean_symbol_after_ldpc_has_failed)
{
    for (const double snr_db : {-1, -15}) {
        const trial noisy({modulation::qpsk, &parse_fec("ldpc-1/2")}, 2000, snr_db);
        double power = 0;
        for (const gr_complex x : noisy.expected)
            power += std::norm(x) / noisy.expected.size();
        EXPECT_FALSE(noisy.arrived);
        EXPECT_NEAR(noisy.mean_error(), 1 - power, 0.04) << snr_db;
        EXPECT_LT(noisy.mean_error(), 1.01 / (1 + db_to_power(snr_db))) << snr_db;
    }
}

// QPSK carries one bit a symbol at 0.19 dB.
TEST(bit_coder, knows_how_much_information_arrived)
{
    const coding how = {modulation::qpsk, &parse_fec("ldpc-1/2")};
    EXPECT_NEAR(trial(how, 520, 0.19).coder.information_ratio(), 1, 0.08);
    EXPECT_FALSE(trial(how, 520, -1).coder.is_hopeless());
    EXPECT_TRUE(trial(how, 520, -3).coder.is_hopeless());
}

} // namespace
} // namespace gr::ostbc::test
