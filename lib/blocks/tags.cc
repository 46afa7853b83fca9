// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tags.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::ostbc {

void merged_tags(gr::block& block, int inputs, uint64_t first, uint64_t end,
                 std::vector<tag_t>& tags)
{
    const auto earlier = [](const tag_t& a, const tag_t& b) { return a.offset < b.offset; };
    block.detail()->get_tags_in_range(tags, 0, first, end, block.unique_id());
    std::vector<tag_t> more;
    for (int input = 1; input < inputs; input++) {
        block.detail()->get_tags_in_range(more, input, first, end, block.unique_id());
        const size_t known = tags.size();
        for (const tag_t& tag : more) {
            const auto [from, to] =
                std::equal_range(tags.begin(), tags.begin() + known, tag, earlier);
            if (std::none_of(from, to,
                             [&](const tag_t& t) { return pmt::eqv(t.key, tag.key); }))
                tags.push_back(tag);
        }
        std::inplace_merge(tags.begin(), tags.begin() + known, tags.end(), earlier);
    }
}

std::optional<uint64_t> burst_length(const tag_t& tag, const pmt::pmt_t& key)
{
    if (!pmt::eqv(tag.key, key))
        return std::nullopt;
    const int64_t length = pmt::is_integer(tag.value) ? pmt::to_long(tag.value)
                           : pmt::is_uint64(tag.value)
                               ? static_cast<int64_t>(pmt::to_uint64(tag.value))
                               : 0;
    // Longer than any run, and short enough that no rescaling overflows.
    constexpr int64_t longest = int64_t{1} << 44;
    return length > 0 ? std::optional<uint64_t>(std::min(length, longest)) : std::nullopt;
}

std::optional<uint64_t> items_left(const gr::block& block)
{
    std::optional<uint64_t> left;
    for (int input = 0; input < block.detail()->ninputs(); input++) {
        const auto reader = block.detail()->input(input);
        const gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done())
            left = std::min<uint64_t>(left.value_or(UINT64_MAX), reader->items_available());
    }
    return left;
}

} // namespace gr::ostbc
