// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/tagged_stream_block.h>

#include <climits>
#include <mutex>

namespace gr::ostbc {
namespace {

// The scheduler counts a buffer's bytes in an int.
constexpr int64_t most_buffer_bytes = 1 << 30;

//! Each block's start() runs in a thread of its own.
std::mutex rewiring;

std::vector<block_sptr> readers_of(gr::block& block, int output)
{
    const buffer_sptr written = block.detail()->output(output);
    std::vector<block_sptr> readers;
    for (size_t index = 0; index < written->nreaders(); index++)
        readers.push_back(written->reader(index)->link());
    return readers;
}

buffer_sptr make_like(gr::block& writer, int output, int items)
{
    // Mapping a buffer fails if another thread maps something in the same moment, and the
    // scheduler is making threads just now.
    constexpr int most_attempts = 10;
    const buffer_sptr old = writer.detail()->output(output);
    for (int attempt = 1;; attempt++) {
        try {
            return writer.output_signature()->stream_buffer_type(output).make_buffer(
                items, old->get_sizeof_item(), old->get_downstream_lcm_nitems(),
                old->get_max_reader_output_multiple(), old->link(), old->link());
        } catch (const std::bad_alloc&) {
            if (attempt == most_attempts)
                throw;
        }
    }
}

void widen(gr::block& writer, int output, int64_t items)
{
    const buffer_sptr old = writer.detail()->output(output);
    items = std::min<int64_t>(items, most_buffer_bytes / old->get_sizeof_item());
    // Other kinds of buffer belong to accelerators.
    if (old->bufsize() >= items ||
        old->get_mapping_type() != buffer_mapping_type::double_mapped)
        return;
    const buffer_sptr wider = make_like(writer, output, static_cast<int>(items));
    wider->set_transfer_type(transfer_type::HOST_TO_HOST);
    for (const block_sptr& reader : readers_of(writer, output))
        for (int input = 0; input < reader->detail()->ninputs(); input++)
            if (const auto before = reader->detail()->input(input); before->buffer() == old)
                reader->detail()->set_input(
                    input, buffer_add_reader(wider, static_cast<int>(reader->history()) - 1,
                                             reader, static_cast<int>(before->sample_delay())));
    writer.detail()->set_output(output, wider);
}

//! Calls \p action with the block and the output that write each input of \p block.
template <typename Action>
void for_each_writer(gr::block& block, Action action)
{
    for (int input = 0; input < block.detail()->ninputs(); input++) {
        const buffer_sptr read = block.detail()->input(input)->buffer();
        const block_sptr writer = read->link();
        for (int output = 0; output < writer->detail()->noutputs(); output++)
            if (writer->detail()->output(output) == read)
                action(*writer, output);
    }
}

void forget_maximum(gr::block& block, int output)
{
    if (const long least = block.min_output_buffer(output);
        least > 0 && block.max_output_buffer(output) >= least)
        block.set_max_output_buffer(output, -1);
}

bool passes_tags_on(gr::block& block)
{
    return block.tag_propagation_policy() != gr::block::TPP_DONT;
}

void add_followers(gr::block& block, std::vector<block_sptr>& found)
{
    if (block.detail()->noutputs() == 0)
        return;
    for (const block_sptr& reader : readers_of(block, 0)) {
        if (std::count(found.begin(), found.end(), reader))
            continue;
        found.push_back(reader);
        if (reader->relative_rate() == 1 && passes_tags_on(*reader))
            add_followers(*reader, found);
    }
}

void make_room(gr::block& block, double burst_items)
{
    // A block is offered at most half of a buffer at a time.
    const auto room_for = [](double items) { return 2 * static_cast<int64_t>(items + 1); };
    for (int output = 0; output < block.detail()->noutputs(); output++)
        for (const block_sptr& reader : readers_of(block, output)) {
            double passed_on = burst_items * reader->relative_rate();
            if (dynamic_cast<tagged_stream_block*>(reader.get())) {
                // A multiplexer joins a burst from each input.
                passed_on *= reader->detail()->ninputs();
                widen(block, output, room_for(burst_items));
                for (int next = 0; next < reader->detail()->noutputs(); next++)
                    widen(*reader, next, room_for(passed_on));
            } else if (!passes_tags_on(*reader)) {
                continue;
            }
            make_room(*reader, passed_on);
        }
}

} // namespace

void widen_inputs(gr::block& block, int64_t items)
{
    const std::lock_guard lock(rewiring);
    for_each_writer(block,
                    [=](gr::block& writer, int output) { widen(writer, output, items); });
}

void widen_outputs(gr::block& block, int64_t items)
{
    const std::lock_guard lock(rewiring);
    for (int output = 0; output < block.detail()->noutputs(); output++)
        widen(block, output, items);
}

void keep_buffer_sizes(gr::block& block)
{
    const std::lock_guard lock(rewiring);
    for (int output = 0; output < block.detail()->noutputs(); output++)
        forget_maximum(block, output);
    for_each_writer(block, forget_maximum);
}

std::vector<block_sptr> followers_of(gr::block& block)
{
    const std::lock_guard lock(rewiring);
    std::vector<block_sptr> found;
    add_followers(block, found);
    return found;
}

void make_room_for_tagged_streams(gr::block& block, int64_t burst_items)
{
    const std::lock_guard lock(rewiring);
    make_room(block, static_cast<double>(burst_items));
}

// A block that has no limit on the items of one call gets its first buffer's size as that
// limit, and its thread has read it before any start(). No block can see its neighbours that
// early. So this goes by name, over the one stock tagged-stream block that passes samples on.
// It changes nothing for a multiplexer elsewhere, which its buffer limits as before.
void let_muxes_write_long_bursts()
{
    // The registry hands out the lowest free number, so a long run of free ones is the end.
    constexpr int most_misses = 16;
    for (int number = 0, misses = 0; misses < most_misses; number++) {
        try {
            const auto mux = cast_to_block_sptr(global_block_registry.block_lookup(
                pmt::intern("tagged_stream_mux" + std::to_string(number))));
            if (mux && !mux->is_set_max_noutput_items())
                mux->set_max_noutput_items(INT_MAX / 2);
            misses = 0;
        } catch (const std::exception&) {
            misses++;
        }
    }
}

} // namespace gr::ostbc
