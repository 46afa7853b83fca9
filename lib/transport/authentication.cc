// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/authentication.h"

#include "support/require.h"
#include "support/unicode.h"
#include "transport/formats.h"

#include <sodium.h>

#include <cstring>
#include <ctime>
#include <fstream>
#include <sstream>

namespace gr::ostbc::transport {
namespace {

constexpr int version = 1;
constexpr size_t session_bytes = 8;
constexpr size_t count_bytes = 5;
constexpr size_t header_bytes = 3 + session_bytes + count_bytes;
constexpr size_t tag_bytes = crypto_verify_16_BYTES;
static_assert(header_bytes + tag_bytes == authenticator::overhead_bytes);

constexpr std::string_view key_label = "ostbc-key-";
constexpr size_t most_key_file_bytes = 4096;

void start_sodium()
{
    static const bool has_started = sodium_init() >= 0;
    if (!has_started)
        throw std::runtime_error("libsodium cannot start");
}

//! Keyed BLAKE2b. Unlike a one-time authenticator, it stays safe if two runs share a session.
std::array<uint8_t, tag_bytes> tag_of(byte_view message, const secret_key& key)
{
    std::array<uint8_t, tag_bytes> tag{};
    crypto_generichash_blake2b(tag.data(), tag.size(), message.data, message.size, key.data(),
                               key.size());
    return tag;
}

//! Later runs have higher sessions, as far as the clock is right.
uint64_t new_session()
{
    return static_cast<uint64_t>(std::time(nullptr)) << 32 | (random_number() & UINT32_MAX);
}

} // namespace

uint64_t random_number()
{
    start_sodium();
    uint64_t number = 0;
    randombytes_buf(&number, sizeof number);
    return number;
}

std::string new_key_text()
{
    start_sodium();
    secret_key key;
    randombytes_buf(key.data(), key.size());
    std::array<char, 2 * sizeof key + 1> digits{};
    sodium_bin2hex(digits.data(), digits.size(), key.data(), key.size());
    return fmt::format("{}{} {}\n", key_label, version, digits.data());
}

secret_key parse_key(std::string_view contents)
{
    secret_key key{};
    const auto is_text = [](unsigned char c) { return std::isprint(c) || std::isspace(c); };
    // Random bytes are all text once in 10^13 keys; 32 letters are a password, and too weak.
    if (contents.size() == key.size() &&
        !std::all_of(contents.begin(), contents.end(), is_text)) {
        std::copy(contents.begin(), contents.end(), key.begin());
        return key;
    }
    std::istringstream words(plain_text(contents));
    std::string word;
    words >> word;
    if (same_name(word.substr(0, key_label.size()), key_label)) {
        require(word.substr(key_label.size()) == std::to_string(version),
                "this key's version is not one that this program reads");
        words >> word;
    }
    size_t length = 0;
    const bool is_sound = sodium_hex2bin(key.data(), key.size(), word.data(), word.size(),
                                         nullptr, &length, nullptr) == 0;
    require(is_sound && length == key.size() && !(words >> word),
            "this is not a key of 64 hexadecimal digits; make one with `ostbc key`");
    return key;
}

std::optional<secret_key> read_key(const std::string& path)
{
    if (path.empty())
        return std::nullopt;
    std::ifstream file(path, std::ios::binary);
    std::string contents(most_key_file_bytes + 1, '\0');
    file.read(contents.data(), contents.size());
    require(file.is_open() && !file.bad(), "{}: {}", path, std::strerror(errno));
    contents.resize(file.gcount());
    require(contents.size() <= most_key_file_bytes, "{} is too large to be a key", path);
    try {
        return parse_key(contents);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(fmt::format("{}: {}", path, error.what()));
    }
}

authenticator::authenticator(const std::optional<secret_key>& key)
    : authenticator(key, new_session())
{
}

authenticator::authenticator(const std::optional<secret_key>& key, uint64_t session)
    : d_key(key), d_session(session)
{
    start_sodium();
}

bytes authenticator::wrap(bytes packet)
{
    if (!d_key)
        return packet;
    bytes out;
    out.reserve(packet.size() + overhead_bytes);
    append_start(out, packet_kind::authenticated, version);
    append_number(out, d_session, session_bytes);
    append_number(out, d_count++, count_bytes);
    append(out, packet);
    const auto tag = tag_of(out, *d_key);
    append(out, {tag.data(), tag.size()});
    return out;
}

std::optional<byte_view> unwrap(byte_view packet)
{
    if (!is_of_kind(packet, packet_kind::authenticated) || packet.data[2] != version ||
        packet.size < authenticator::overhead_bytes)
        return std::nullopt;
    packet.take(header_bytes);
    return packet.take(packet.size - tag_bytes);
}

verifier::verifier(const secret_key& key, size_t most_sessions)
    : d_key(key), d_most_sessions(most_sessions)
{
    start_sodium();
}

verifier::verdict verifier::check(byte_view packet)
{
    if (!unwrap(packet))
        return verdict::forged;
    byte_view covered = packet.take(packet.size - tag_bytes);
    if (crypto_verify_16(tag_of(covered, d_key).data(), packet.data) != 0)
        return verdict::forged;

    covered.take(3);
    const uint64_t session = covered.take_number(session_bytes);
    if ((d_last_closed && session <= *d_last_closed) ||
        !d_sessions[session].add(covered.take_number(count_bytes)))
        return verdict::replayed;
    if (d_sessions.size() > d_most_sessions) {
        d_last_closed = d_sessions.begin()->first;
        d_sessions.erase(d_sessions.begin());
    }
    return verdict::genuine;
}

} // namespace gr::ostbc::transport
