// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/receiver.h"

#include <cstdlib>
#include <filesystem>

// The input is a byte of settings, and then packets, each after a byte that gives its length.
// Whatever they hold, the receiver throws nothing, stays within its limits, and leaves no file.
namespace {

using namespace gr::ostbc::transport;

enum setting : uint8_t { has_key = 1, sender_has_key = 2, hears_the_start = 4, lone = 8 };

void check(bool holds)
{
    if (!holds)
        std::abort();
}

struct scratch_space {
    scratch_space() { std::filesystem::create_directory(path); }
    ~scratch_space()
    {
        std::error_code ignored;
        std::filesystem::remove_all(path, ignored);
    }

    std::string path = scratch_folder() + "/ostbc-fuzz-" + std::to_string(random_number());
};

template <typename Packet>
void check_round_trip(const bytes& packet)
{
    try {
        check(Packet::parse(packet).serialise() == packet);
    } catch (const refusal& why) {
        check(*why.what() != '\0');
    }
}

void check_key(byte_view contents)
{
    try {
        parse_key({reinterpret_cast<const char*>(contents.data), contents.size});
    } catch (const std::invalid_argument& error) {
        check(std::string_view(error.what()).find('\n') == std::string_view::npos);
    }
}

void receive(byte_view input, const std::string& folder)
{
    const unsigned settings = input.take_number(1);
    const secret_key key{1};
    receiver_config config;
    config.key = settings & has_key ? std::optional(key) : std::nullopt;
    config.files = {folder, false, (settings & hears_the_start) != 0, 3, 1 << 24};
    config.streams = {0.1, (settings & hears_the_start) != 0, (settings & lone) != 0};
    config.on_file = [](const file_report& file) {
        check(std::filesystem::file_size(file.path) == file.size);
    };
    config.on_datagram = [](byte_view data) { check(data.size <= most_datagram_bytes); };
    receiver end(config);
    authenticator sender(settings & sender_has_key ? std::optional(key) : std::nullopt, 1);

    for (double now_s = 0; input.size > 0;) {
        const size_t length = input.take_number(1);
        const byte_view part = input.take(std::min(length, input.size));
        const bytes packet(part.begin(), part.end());
        check_round_trip<file_packet>(packet);
        check_round_trip<stream_packet>(packet);
        now_s += length == 0 ? 1 : 0.01;
        end.accept(sender.wrap(packet), now_s);
    }
    end.finish();

    const auto counters = end.counters();
    check(counters.packets == 0 || !config.key || (settings & sender_has_key));
    check(counters.loss_before_repair >= 0 && counters.loss_before_repair <= 1);
    check(counters.loss_after_repair >= 0 && counters.loss_after_repair <= 1);
    check(std::distance(std::filesystem::directory_iterator(folder), {}) <= 3);
    if (const auto file = end.best_unfinished(1000);
        file && file->missing_ranges.size() < 1000) {
        uint64_t missing = 0;
        for (const auto& [first, last] : file->missing_ranges)
            missing += last + 1 - first;
        check(missing == file->missing_bytes);
    }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    static const scratch_space folder;
    check_key({data, size});
    if (size > 0)
        receive({data, size}, folder.path);
    check(std::filesystem::is_empty(folder.path));
    return 0;
}
