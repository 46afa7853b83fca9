// SPDX-License-Identifier: GPL-3.0-or-later
// A program of its own, since it counts allocations. The formats are tested from Python.
#include "allocations.h"
#include "transport/file_sender.h"
#include "transport/receiver.h"
#include "transport/stream_sender.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <filesystem>
#include <random>

namespace gr::ostbc::transport {
namespace {

using packets = std::vector<bytes>;
using generator = std::mt19937_64;

const secret_key our_key{1, 2, 3};

bytes random_bytes(size_t count, generator& random)
{
    bytes data(count);
    std::generate(data.begin(), data.end(), std::ref(random));
    return data;
}

packets as_file(const bytes& data, const sender_config& config)
{
    disk_file file = disk_file::scratch(testing::TempDir());
    file.write(0, data);
    file_sender sender(std::move(file), config);
    packets sent(sender.packets_per_round());
    std::generate(sent.begin(), sent.end(), [&] { return sender.next(); });
    return sent;
}

packets as_stream(const packets& datagrams, const sender_config& config)
{
    stream_sender sender(config, false);
    for (const bytes& datagram : datagrams)
        sender.push(datagram, 0);
    sender.finish();
    packets sent;
    while (const auto packet = sender.pull(0))
        sent.push_back(*packet);
    return sent;
}

//! Each starts with its number.
packets numbered_datagrams(int count, generator& random)
{
    packets datagrams(count);
    for (int n = 0; n < count; n++) {
        append_number(datagrams[n], n, 2);
        append(datagrams[n], random_bytes(random() % 250, random));
    }
    return datagrams;
}

//! Repeats some packets, and moves each back by up to \p places.
packets disordered(const packets& sent, size_t places, generator& random)
{
    std::multimap<size_t, bytes> arrivals;
    for (size_t n = 0; n < sent.size(); n++)
        do
            arrivals.emplace(n + random() % (places + 1), sent[n]);
        while (random() % 5 == 0);
    packets heard;
    for (const auto& [place, packet] : arrivals)
        heard.push_back(packet);
    return heard;
}

struct listener {
    explicit listener(const std::optional<secret_key>& key = {}, uint64_t disk_bytes = 1 << 30)
    {
        std::filesystem::create_directory(folder);
        receiver_config config;
        config.key = key;
        config.files.folder = folder;
        config.files.disk_bytes = disk_bytes;
        config.streams.hears_the_start = true;
        config.on_file = [this](const file_report& file) {
            bytes& data = files.emplace_back(file.size);
            disk_file::open(file.path).read(0, data.data(), data.size());
        };
        config.on_datagram = [this](byte_view d) {
            datagrams.emplace_back(d.begin(), d.end());
        };
        end = std::make_unique<receiver>(config);
    }
    ~listener()
    {
        std::error_code ignored;
        std::filesystem::remove_all(folder, ignored);
    }

    void take(const packets& heard) const
    {
        for (const bytes& packet : heard)
            end->accept(packet, 0);
    }

    std::string folder = testing::TempDir() + "ostbc-" + std::to_string(random_number());
    packets files, datagrams;
    std::unique_ptr<receiver> end;
};

std::optional<secret_key> key_or_none(generator& random)
{
    return random() % 2 ? std::optional(our_key) : std::nullopt;
}

TEST(transport, a_file_survives_loss_duplication_and_reordering)
{
    EXPECT_TRUE(rc::check([](uint64_t seed) {
        generator random(seed);
        const bytes data = random_bytes(random() % 40000, random);
        const sender_config config{83, 0.2, key_or_none(random)};
        packets sent = as_file(data, config);
        for (size_t lost = sent.size() / 10; lost > 0; lost--)
            sent.erase(sent.begin() + random() % sent.size());
        listener heard(config.key);
        heard.take(disordered(sent, config.key ? 500 : sent.size(), random));
        RC_ASSERT(heard.files == packets{data});
        RC_ASSERT(std::filesystem::is_empty(heard.folder));
    }));
}

TEST(transport, a_stream_survives_loss_duplication_and_reordering)
{
    EXPECT_TRUE(rc::check([](uint64_t seed) {
        generator random(seed);
        const packets datagrams = numbered_datagrams(random() % 300, random);
        const sender_config config{200, 0.25, key_or_none(random)};
        packets sent = as_stream(datagrams, config);
        for (size_t n = random() % 10; n < sent.size(); n += 10 + random() % 10)
            sent.erase(sent.begin() + n);
        listener heard(config.key);
        heard.take(disordered(sent, 12, random));
        RC_ASSERT(heard.datagrams == datagrams);
    }));
}

TEST(transport, whatever_is_lost_a_stream_gives_only_whole_datagrams_in_order_and_once)
{
    EXPECT_TRUE(rc::check([](uint64_t seed) {
        generator random(seed);
        const packets datagrams = numbered_datagrams(600, random);
        const uint64_t percent_lost = random() % 70;
        packets kept;
        for (const bytes& packet : as_stream(datagrams, {200, random() % 3 * 0.2, {}}))
            if (random() % 100 >= percent_lost)
                kept.push_back(packet);
        listener heard;
        heard.take(disordered(kept, random() % 300, random));
        heard.end->finish();
        RC_ASSERT(!heard.datagrams.empty());
        auto next = datagrams.begin();
        for (const bytes& datagram : heard.datagrams) {
            next = std::find(next, datagrams.end(), datagram);
            RC_ASSERT(next != datagrams.end());
            ++next;
        }
    }));
}

TEST(transport, forged_altered_and_replayed_packets_deliver_nothing_and_allocate_nothing)
{
    generator random(1);
    const auto both_kinds = [&](const std::optional<secret_key>& key) {
        packets sent = as_file(random_bytes(9000, random), {200, 0.2, key});
        for (const bytes& packet : as_stream(numbered_datagrams(1500, random), {200, 0.2, key}))
            sent.push_back(packet);
        return sent;
    };
    const packets genuine = both_kinds(our_key);
    packets forged = both_kinds(std::nullopt);
    for (const bytes& packet : both_kinds(secret_key{9}))
        forged.push_back(packet);
    for (const bytes& packet : {genuine.front(), genuine.back()}) {
        for (size_t bit = 0; bit < 8 * packet.size(); bit++)
            forged.emplace_back(packet)[bit / 8] ^= 1 << bit % 8;
        for (size_t size = 0; size < packet.size(); size++)
            forged.emplace_back(packet).resize(size);
        forged.emplace_back(packet).push_back(0);
    }

    listener heard(our_key);
    size_t before = allocations();
    heard.take(forged);
    EXPECT_EQ(allocations(), before);
    EXPECT_TRUE(std::filesystem::is_empty(heard.folder));
    EXPECT_EQ(heard.end->counters().forged_packets, forged.size());
    EXPECT_EQ(heard.end->counters().packets, 0);

    before = allocations();
    heard.take(genuine);
    EXPECT_GT(allocations(), before);
    ASSERT_GT(genuine.size(), number_window::width);

    before = allocations();
    heard.take(genuine);
    EXPECT_EQ(allocations(), before);
    EXPECT_EQ(heard.end->counters().replayed_packets, genuine.size());
    EXPECT_EQ(heard.files.size(), 1);
    EXPECT_EQ(heard.datagrams.size(), 1500);
}

TEST(transport, a_session_that_is_forgotten_cannot_be_replayed)
{
    verifier check(our_key, 4);
    packets sent;
    for (uint64_t session = 1; session < 20; session++) {
        sent.push_back(authenticator(our_key, session).wrap({1}));
        EXPECT_EQ(check.check(sent.back()), verifier::verdict::genuine);
    }
    for (const bytes& packet : sent)
        EXPECT_EQ(check.check(packet), verifier::verdict::replayed);
}

TEST(transport, unfinished_files_stay_within_the_disk_limit)
{
    generator random(1);
    listener heard(std::nullopt, 100000);
    heard.take(as_file(random_bytes(100001, random), {}));
    EXPECT_EQ(heard.end->counters().packets, 0);
    EXPECT_GT(heard.end->without_room(), 0);
    for (int n = 0; n < 8; n++) {
        packets sent = as_file(random_bytes(45000, random), {});
        sent.pop_back();
        heard.take(sent);
        EXPECT_LE(std::distance(std::filesystem::directory_iterator(heard.folder), {}), 2);
    }
    const bytes ours = random_bytes(99000, random);
    heard.take(as_file(ours, {}));
    EXPECT_EQ(heard.files, packets{ours});
}

} // namespace
} // namespace gr::ostbc::transport
