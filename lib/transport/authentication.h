// SPDX-License-Identifier: GPL-3.0-or-later
// A tag on each packet, which only a holder of the key can make. Nothing is encrypted.
#pragma once

#include "transport/bytes.h"
#include "transport/numbering.h"

#include <gnuradio/ostbc/api.h>

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace gr::ostbc::transport {

using secret_key = std::array<uint8_t, 32>;

//! From the operating system's generator.
uint64_t random_number();

//! The contents of a new key file.
OSTBC_API std::string new_key_text();
//! From a key file's contents. \throws std::invalid_argument
secret_key parse_key(std::string_view contents);
//! Nothing for an empty \p path. \throws std::invalid_argument
OSTBC_API std::optional<secret_key> read_key(const std::string& path);

//! Wraps a sender's packets, if it has a key.
class authenticator
{
public:
    static constexpr size_t overhead_bytes = 32;

    explicit authenticator(const std::optional<secret_key>& key);
    //! \p session must be different in every run with this key.
    authenticator(const std::optional<secret_key>& key, uint64_t session);

    size_t overhead() const { return d_key ? overhead_bytes : 0; }
    bytes wrap(bytes packet);

private:
    std::optional<secret_key> d_key;
    uint64_t d_session;
    uint64_t d_count = 0;
};

//! The packet inside, unchecked; nothing unless \p packet has the form of an authenticated one.
std::optional<byte_view> unwrap(byte_view packet);

//! Allocates only for the first genuine packet of a session.
class verifier
{
public:
    enum class verdict { genuine, forged, replayed };

    //! Past \p most_sessions, the earliest is closed for good, so that it cannot be replayed.
    explicit verifier(const secret_key& key, size_t most_sessions = 16384);

    verdict check(byte_view packet);

private:
    secret_key d_key;
    size_t d_most_sessions;
    std::map<uint64_t, number_window> d_sessions;
    std::optional<uint64_t> d_last_closed;
};

} // namespace gr::ostbc::transport
