// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tagged_bytes.h"

#include "blocks/tags.h"

#include <gnuradio/ostbc/limits.h>

#include <utility>

namespace gr::ostbc {

size_t tagged_bytes::read(const uint8_t* bytes, size_t count, uint64_t offset,
                          const std::vector<tag_t>& tags)
{
    begin(tags, offset);
    for (const tag_t& tag : tags)
        if (tag.offset > offset && pmt::eqv(tag.key, d_length_key)) {
            count = std::min<size_t>(count, tag.offset - offset);
            break;
        }
    if (d_missing == 0) {
        if (!std::exchange(d_is_skipping, true))
            d_queue.refuse(&tx_counters::malformed, "bytes came with no length tag");
        return count;
    }
    count = std::min(count, d_missing);
    d_payload.insert(d_payload.end(), bytes, bytes + count);
    d_missing -= count;
    if (d_missing == 0)
        flush();
    return count;
}

void tagged_bytes::begin(const std::vector<tag_t>& tags, uint64_t offset)
{
    std::optional<uint64_t> length;
    pmt::pmt_t time;
    for (auto tag = tags.begin(); tag != tags.end() && tag->offset == offset; ++tag) {
        if (const auto given = burst_length(*tag, d_length_key))
            length = given;
        if (pmt::eqv(tag->key, d_time_key))
            time = tag->value;
    }
    if (!length)
        return;
    flush();
    d_is_skipping = *length > limits::packet_bytes;
    if (d_is_skipping)
        return d_queue.refuse(&tx_counters::oversized, "it is over 8192 bytes");
    d_missing = *length;
    d_time = time;
}

void tagged_bytes::flush()
{
    d_missing = 0;
    if (!d_payload.empty())
        d_queue.accept(std::exchange(d_payload, {}), d_time, true);
}

void tagged_bytes::restart()
{
    if (d_missing > 0)
        d_queue.refuse(&tx_counters::dropped,
                       "the flowgraph was restarted in the middle of it");
    d_is_skipping |= d_missing > 0;
    d_payload.clear();
    d_missing = 0;
}

} // namespace gr::ostbc
