// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/authentication.h"
#include "transport/file_receiver.h"
#include "transport/stream_receiver.h"

#include <gnuradio/ostbc/transport.h>

namespace gr::ostbc::transport {

struct receiver_config {
    std::optional<secret_key> key;
    //! If given, all else is refused: a file's digest, or the number that names a stream.
    std::optional<uint64_t> only;
    file_receiver_config files;
    stream_receiver_config streams;

    //! Without this, files are refused.
    file_receiver::handler on_file;
    //! Without this, streams are refused.
    stream_decoder::handler on_datagram;
    stream_receiver::end_handler on_stream_end = [](const stream_report&) {};
};

//! Takes packets of every format: checks them against the key, and then hands them on.
class OSTBC_API receiver
{
public:
    explicit receiver(const receiver_config& config);
    ~receiver();

    //! Whatever \p packet holds, this throws only if the disk or a handler fails.
    void accept(byte_view packet, double now_s);
    //! Call it now and then while no packets come, so that a stream does not wait for ever.
    void advance(double now_s);
    //! No more packets will come: passes on all that a stream still holds.
    void finish();

    transport_rx_counters counters() const;
    //! See file_receiver.
    uint64_t without_room() const;
    std::optional<file_report> best_unfinished(size_t most_ranges) const;

private:
    //! The packet without its authentication; nothing if it is refused.
    std::optional<byte_view> admit(byte_view packet);

    void require_wanted(uint64_t identity) const;
    void hand_on(byte_view packet, double now_s);

    const std::optional<uint64_t> d_only;
    std::optional<verifier> d_verifier;
    std::optional<file_receiver> d_files;
    std::optional<stream_receiver> d_streams;
    transport_rx_counters d_refused;
};

} // namespace gr::ostbc::transport
