// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport/receiver.h"

namespace gr::ostbc::transport {

receiver::receiver(const receiver_config& config) : d_only(config.only)
{
    // So that refusing a forged packet allocates nothing.
    d_refused.refusal.reserve(128);
    if (config.key)
        d_verifier.emplace(*config.key);
    if (config.on_file)
        d_files.emplace(config.files, config.on_file);
    if (config.on_datagram)
        d_streams.emplace(config.streams, config.on_datagram, config.on_stream_end);
}

receiver::~receiver() = default;

std::optional<byte_view> receiver::admit(byte_view packet)
{
    const std::optional<byte_view> inner = unwrap(packet);
    if (!d_verifier) {
        d_refused.unchecked_packets += inner.has_value();
        return inner.value_or(packet);
    }
    switch (d_verifier->check(packet)) {
    case verifier::verdict::genuine:
        return inner;
    case verifier::verdict::replayed:
        d_refused.replayed_packets++;
        d_refused.refusal = "a replay of an earlier packet";
        break;
    case verifier::verdict::forged:
        d_refused.forged_packets++;
        d_refused.refusal = inner ? "sent with another key, or altered" : "sent without a key";
        break;
    }
    return std::nullopt;
}

void receiver::accept(byte_view packet, double now_s)
{
    try {
        if (const std::optional<byte_view> inner = admit(packet))
            hand_on(*inner, now_s);
    } catch (const refusal& why) {
        d_refused.foreign_packets++;
        d_refused.refusal = why.what();
    }
}

void receiver::require_wanted(uint64_t identity) const
{
    if (d_only && identity != *d_only)
        throw refusal("part of another transfer");
}

void receiver::hand_on(byte_view packet, double now_s)
{
    if (is_of_kind(packet, packet_kind::file)) {
        if (!d_files)
            throw refusal("part of a file, where a stream is expected");
        const file_packet parsed = file_packet::parse(packet);
        require_wanted(parsed.file.digest);
        d_files->accept(parsed);
    } else if (is_of_kind(packet, packet_kind::stream)) {
        if (!d_streams)
            throw refusal("part of a stream, where a file is expected");
        const stream_packet parsed = stream_packet::parse(packet);
        require_wanted(parsed.stream);
        d_streams->accept(parsed, now_s);
    } else if (is_of_kind(packet, packet_kind::authenticated)) {
        throw refusal("its authentication is malformed, or newer than this program's");
    } else {
        throw refusal("not part of a file transfer or a stream");
    }
}

void receiver::advance(double now_s)
{
    if (d_streams)
        d_streams->advance(now_s);
}

void receiver::finish()
{
    if (d_streams)
        d_streams->finish();
}

transport_rx_counters receiver::counters() const
{
    const packet_tally files = d_files ? d_files->tally() : packet_tally();
    const packet_tally streams = d_streams ? d_streams->tally() : packet_tally();
    const auto share = [](double part, double whole) { return whole > 0 ? part / whole : 0; };

    transport_rx_counters now = d_refused;
    now.packets = files.taken + streams.taken;
    now.lost_packets = files.lost + streams.lost;
    now.repaired_packets = files.repaired + streams.repaired;
    now.bytes = files.bytes + streams.bytes;
    const double sent = now.packets + now.lost_packets;
    now.loss_before_repair = share(now.lost_packets, sent);
    now.loss_after_repair =
        share(files.data_missing + streams.data_missing, files.data_due + streams.data_due);
    now.repair_to_spare =
        share(files.repair_sent + streams.repair_sent, sent) - now.loss_before_repair;
    if (d_files) {
        now.files = d_files->whole_files();
        now.incomplete_files = d_files->incomplete_files();
    }
    if (d_streams) {
        now.datagrams = d_streams->datagrams();
        now.foreign_packets += d_streams->strays();
        if (now.refusal.empty() && d_streams->strays() > 0)
            now.refusal = "a stray packet of a stream";
    }
    return now;
}

uint64_t receiver::without_room() const { return d_files ? d_files->without_room() : 0; }

std::optional<file_report> receiver::best_unfinished(size_t most_ranges) const
{
    return d_files ? d_files->best_unfinished(most_ranges) : std::nullopt;
}

} // namespace gr::ostbc::transport
