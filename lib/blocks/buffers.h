// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

// The scheduler's buffers. Unless it says otherwise, a function here is for a block's start():
// the buffers then exist and are empty, and no work() runs until every start() has returned.
namespace gr::ostbc {

//! Gives each buffer that \p block reads room for at least \p items.
void widen_inputs(gr::block& block, int64_t items);
void widen_outputs(gr::block& block, int64_t items);

//! The scheduler notes each buffer's size as its maximum, which at the next start would
//! override set_min_output_buffer(). This undoes that for the buffers that \p block writes or
//! reads.
void keep_buffer_sizes(gr::block& block);

//! The blocks that read output 0 of \p block, directly or through blocks that pass its samples
//! and tags on one for one.
std::vector<block_sptr> followers_of(gr::block& block);

//! A tagged-stream block needs a whole burst in each of its buffers. This makes room for
//! \p burst_items in those of every such block downstream.
void make_room_for_tagged_streams(gr::block& block, int64_t burst_items);

//! For check_topology(), which comes before the buffers are made; see the definition.
void let_muxes_write_long_bursts();

} // namespace gr::ostbc
