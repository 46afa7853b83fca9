// SPDX-License-Identifier: GPL-3.0-or-later
#include "belief_propagation.h"
#include "coded_channel.h"
#include "support.h"

#include "fec/codec.h"
#include "fec/fec.h"
#include "fec/ldpc_decoder.h"

#include <rapidcheck.h>

#include <filesystem>
#include <fstream>
#include <iomanip>

namespace gr::ostbc::test {
namespace {

using bytes = std::vector<uint8_t>;

constexpr size_t packet_bytes = 504; // 500 and the checksum

struct decoded {
    bytes message;
    ldpc_decoder::outcome outcome;
    ldpc_decoder::beliefs beliefs;
};

decoded decode(const ldpc_code& code, const std::vector<float>& soft)
{
    static ldpc_decoder decoder;
    decoded result = {bytes(code.message_bits / 8), {}, {}};
    result.outcome =
        decoder.decode(code, soft.data(), soft.size(), result.message.data(), result.beliefs);
    return result;
}

bit_grid least_grid(const fec_scheme& scheme, size_t count, size_t bits = 2, size_t row = 1)
{
    return {round_up(ceil_div(scheme.least_bits(count), bits), row), bits, row};
}

//! Sends random bytes at \p snr_db, lets \p harm change the soft bits, and tells if they
//! arrive.
template <typename Harm>
bool arrives(codec& coder, size_t count, const bit_grid& grid, double snr_db,
             random_source& random, Harm harm)
{
    const bytes message = random_bytes(count, random);
    bytes sent(grid.bits());
    coder.encode(message.data(), count, grid, sent.data());
    std::vector<float> soft = through_noise(sent, snr_db, random);
    harm(soft);
    bytes back(count);
    coder.decode(soft.data(), grid, back.data(), count);
    return back == message;
}

void unharmed(std::vector<float>&) {}

TEST(ldpc_encoder, reproduces_the_codewords_of_srsran)
{
    std::ifstream file;
    for (auto folder = std::filesystem::current_path();
         !file.is_open() && folder.has_filename(); folder = folder.parent_path())
        file.open(folder / "shared/data/nr_ldpc.json");
    if (!file.is_open())
        GTEST_SKIP() << "shared/data/nr_ldpc.json is absent";
    const auto skip_to = [&](const std::string& key) {
        for (std::string text; std::getline(file, text, '"') && text != key;) {
        }
        return static_cast<bool>(file.ignore(1)); // the colon
    };
    int count = 0;
    for (int graph = 0; skip_to("base_graph") && file >> graph; count++) {
        ldpc_code code = {graph == 1 ? &base_graph_1() : &base_graph_2()};
        std::string hex;
        ASSERT_TRUE(skip_to("lifting") && file >> code.lifting && skip_to("bits") &&
                    file >> std::quoted(hex));
        code.message_bits = code.parity_start();
        code.rows = code.graph->rows;
        bytes word;
        bytes bits;
        for (size_t n = 0; n < hex.size(); n += 2) {
            word.push_back(std::stoi(hex.substr(n, 2), nullptr, 16));
            for (int bit = 7; bit >= 0; bit--)
                bits.push_back(word.back() >> bit & 1);
        }
        EXPECT_EQ(ldpc_encoder().encode(code, word.data()), bits)
            << graph << " " << code.lifting;
    }
    EXPECT_EQ(count, 20);
}

TEST(ldpc_encoder, satisfies_every_check_at_every_lifting_size)
{
    random_source random{1};
    for (const base_graph* graph : {&base_graph_1(), &base_graph_2()})
        for (size_t set = 0; set < lifting_bases.size(); set++)
            for (size_t size = lifting_bases[set]; size <= 384; size *= 2) {
                const size_t count = graph->message_columns * size / 8;
                const bytes word = ldpc_encoder().encode({graph, size, 8 * count, graph->rows},
                                                         random_bytes(count, random).data());
                bytes sums(graph->rows * size);
                for (const auto& [row, column, shifts] : graph->entries)
                    for (size_t i = 0; i < size; i++)
                        sums[row * size + i] ^= word[column * size + (i + shifts[set]) % size];
                EXPECT_EQ(sums, bytes(sums.size())) << size;
            }
}

TEST(ldpc_decoder, gives_the_same_beliefs_on_every_target)
{
    random_source random{2};
    for (const size_t count : {1, 5, 17, 44, 100, 290, 504, 1056})
        for (const double snr_db : {-1.0, 1.0, 9.0}) {
            const auto code = ldpc_code::choose(8 * count, 16 * count + 8);
            const auto soft = through_noise(
                sent_bits(code, random_bytes(count, random), 16 * count + 8), snr_db, random);
            const decoded expected = decode(code, soft);
            on_each_target(
                [&] { EXPECT_TRUE(decode(code, soft).beliefs == expected.beliefs) << count; });
        }
}

// Both get the same noise, so a few dozen packets settle it.
TEST(ldpc_decoder, is_within_a_tenth_of_a_decibel_of_belief_propagation)
{
    // Where belief propagation loses about a third.
    for (const auto& [name, snr_db] :
         {std::pair{"ldpc-1/3", -1.92}, {"ldpc-1/2", 0.56}, {"ldpc-5/6", 4.9}}) {
        const size_t sent = parse_fec(name).least_bits(packet_bytes);
        const auto code = ldpc_code::choose(8 * packet_bytes, sent);
        int exact_losses = 0;
        int losses = 0;
        for (uint64_t seed = 0; seed < 40; seed++) {
            random_source random{seed};
            const bytes message = random_bytes(packet_bytes, random);
            const bytes bits = sent_bits(code, message, sent);
            random_source same = random;
            exact_losses +=
                propagate_beliefs(code, through_noise(bits, snr_db, random)) != message;
            losses += decode(code, through_noise(bits, snr_db + 0.1, same)).message != message;
        }
        EXPECT_GT(exact_losses, 4) << name;
        EXPECT_LT(exact_losses, 30) << name;
        EXPECT_LE(losses, exact_losses) << name;
    }
}

TEST(ldpc_decoder, stops_early_on_clean_blocks_and_on_hopeless_ones)
{
    random_source random{3};
    const auto code = ldpc_code::choose(8 * packet_bytes, 16 * packet_bytes);
    const auto mean_iterations = [&](double snr_db, bool converges) {
        double sum = 0;
        for (int n = 0; n < 20; n++) {
            const bytes bits =
                sent_bits(code, random_bytes(packet_bytes, random), 16 * packet_bytes);
            const auto outcome = decode(code, through_noise(bits, snr_db, random)).outcome;
            EXPECT_EQ(outcome.converged, converges);
            sum += outcome.iterations;
        }
        return sum / 20;
    };
    EXPECT_EQ(mean_iterations(15, true), 1);
    EXPECT_LT(mean_iterations(2.7, true), 5);
    EXPECT_LT(mean_iterations(-3, false), ldpc_decoder::most_iterations / 2);
}

// A decoder that let saturation go unrecorded lost one in 4000 here, with half the bits wrong.
TEST(ldpc_decoder, has_no_error_floor)
{
    const double snr = db_to_power(1.4);
    random_source random{1};
    // Drawing noise takes longer than decoding, so each packet adds two stretches of one pool.
    std::vector<float> pool(1 << 20);
    for (float& value : pool)
        value = static_cast<float>(random.normal() * std::sqrt(2 * snr));
    const auto code = ldpc_code::choose(8 * packet_bytes, 16 * packet_bytes);
    const bytes message = random_bytes(packet_bytes, random);
    const bytes bits = sent_bits(code, message, 16 * packet_bytes);
    const auto mean = static_cast<float>(2 * snr);
    std::vector<float> soft(bits.size());
    for (int packet = 0; packet < 8000; packet++) {
        const float* a = &pool[random() % (pool.size() - soft.size())];
        const float* b = &pool[random() % (pool.size() - soft.size())];
        for (size_t n = 0; n < soft.size(); n++)
            soft[n] = (2 * bits[n] - 1) * mean + a[n] + b[n];
        ASSERT_TRUE(decode(code, soft).message == message) << packet;
    }
}

TEST(codec, returns_any_bytes_from_any_grid)
{
    EXPECT_TRUE(rc::check([] {
        const fec_scheme& scheme = fec_schemes()[*rc::gen::inRange<size_t>(0, 8)];
        const size_t count =
            *rc::gen::oneOf(rc::gen::inRange(1, 60), rc::gen::inRange(1, 8197));
        bit_grid grid = least_grid(scheme, count, *rc::gen::element(1, 2, 3, 4, 6, 8),
                                   *rc::gen::element(1, 52, 208));
        grid.symbols *= *rc::gen::element(1, 1, 2, 7);
        random_source random{count};
        RC_ASSERT(arrives(*codec::make(scheme), count, grid, 20, random, unharmed));
    }));
}

TEST(ldpc_codec, carries_every_short_length_and_those_around_each_split)
{
    random_source random{4};
    for (const char* name : {"ldpc-2/3", "ldpc-3/4", "ldpc-5/6"}) {
        const fec_scheme& scheme = parse_fec(name);
        const auto coder = codec::make(scheme);
        for (size_t count = 1; count <= 8196; count++)
            if (count < 520 || count % 1056 < 2 || count == 8196) {
                ASSERT_TRUE(
                    arrives(*coder, count, least_grid(scheme, count, 1), 20, random, unharmed))
                    << name << " " << count;
            }
    }
}

TEST(ldpc_codec, at_rate_one_half_needs_no_more_bits_than_the_convolutional_code)
{
    for (size_t count = 1; count <= 8196; count++)
        ASSERT_LE(parse_fec("ldpc-1/2").least_bits(count), parse_fec("1/2").least_bits(count));
}

TEST(ldpc_codec, spreads_every_block_over_time_and_frequency)
{
    const fec_scheme& scheme = parse_fec("ldpc-1/2");
    const auto coder = codec::make(scheme);
    random_source random{5};
    for (const size_t count : {100, 504, 8196})
        for (const size_t row : {1, 52})
            for (const double start : {0.0, 0.3, 0.6}) {
                const bit_grid grid = least_grid(scheme, count, 2, row);
                const auto erasing = [&](size_t period) {
                    return [=](std::vector<float>& soft) {
                        for (size_t n = 0; n < soft.size(); n++)
                            if (const double at = 1.0 * (n % period) / period;
                                at >= start && at < start + 0.35)
                                soft[n] = 0;
                    };
                };
                EXPECT_TRUE(arrives(*coder, count, grid, 12, random, erasing(grid.bits())))
                    << count << " " << row;
                EXPECT_TRUE(row == 1 ||
                            arrives(*coder, count, grid, 12, random, erasing(2 * row)))
                    << count;
            }
}

TEST(ldpc_codec, overrules_soft_bits_that_are_enormous_and_wrong)
{
    const fec_scheme& scheme = parse_fec("ldpc-1/3");
    bit_grid grid = least_grid(scheme, packet_bytes);
    grid.symbols *= 2;
    random_source random{6};
    on_each_target([&] {
        EXPECT_TRUE(
            arrives(*codec::make(scheme), packet_bytes, grid, 12, random, [](auto& soft) {
                for (size_t n = 0; n < soft.size() / 50; n++)
                    soft[n] = std::copysign(std::numeric_limits<float>::max(), -soft[n]);
            }));
    });
}

// Strong soft bits make the largest path metrics. This runs with VOLK_GENERIC=1 too.
TEST(viterbi_decoder, keeps_its_metrics_from_wrapping_around)
{
    random_source random{7};
    for (const char* name : {"1/2", "3/4"})
        for (const double snr_db : {9, 12, 15, 40}) {
            const fec_scheme& scheme = parse_fec(name);
            EXPECT_TRUE(arrives(*codec::make(scheme), 8196, least_grid(scheme, 8196), snr_db,
                                random, unharmed))
                << name << " " << snr_db;
        }
}

} // namespace
} // namespace gr::ostbc::test
