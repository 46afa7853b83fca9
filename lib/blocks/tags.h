// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <optional>

namespace gr::ostbc {

//! The tags of the first \p inputs in [first, end), in order. Since antennas mostly carry the
//! same tags, one whose key a lower input has on the same item is left out.
void merged_tags(gr::block& block, int inputs, uint64_t first, uint64_t end,
                 std::vector<tag_t>& tags);

//! The length that \p tag gives, if it has that key and a positive integer.
std::optional<uint64_t> burst_length(const tag_t& tag, const pmt::pmt_t& key);

//! The items left, once an input has ended; then no more can be had from all together.
std::optional<uint64_t> items_left(const gr::block& block);

} // namespace gr::ostbc
