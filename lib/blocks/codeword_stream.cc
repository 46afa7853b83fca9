// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/codeword_stream.h"

#include "blocks/tags.h"
#include "support/numbers.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::ostbc {

codeword_stream::codeword_stream(int in_group, int out_group, int tagged_inputs,
                                 const std::string& length_tag_key)
    : d_in_group(in_group), d_out_group(out_group), d_tagged_inputs(tagged_inputs),
      d_length_key(pmt::intern(length_tag_key))
{
    set_relative_rate(d_out_group, d_in_group);
    set_output_multiple(out_group);
    // Only for a fixed rate does the scheduler lift max_noutput_items to a whole group.
    set_fixed_rate(true);
    set_tag_propagation_policy(TPP_DONT);
}

int codeword_stream::fixed_rate_ninput_to_noutput(int ninput)
{
    return std::min<size_t>(ceil_div<size_t>(ninput, d_in_group) * d_out_group, INT_MAX);
}

int codeword_stream::fixed_rate_noutput_to_ninput(int noutput)
{
    return ceil_div<size_t>(noutput, d_out_group) * d_in_group;
}

bool codeword_stream::start()
{
    if (nitems_read(0) == 0)
        d_burst_end = 0;
    return true;
}

//! Where the groups that begin at \p first are cut; \p tag is the first tag from there on.
uint64_t codeword_stream::segment_end(uint64_t first, tag_iterator tag) const
{
    uint64_t end = d_burst_end > first ? d_burst_end : UINT64_MAX;
    for (; tag != d_tags.end() && tag->offset < end; ++tag) {
        if (const auto length = burst_length(*tag, d_length_key))
            end = tag->offset == first ? first + *length : tag->offset;
        else if (pmt::eqv(tag->key, d_end_key))
            return tag->offset + 1;
    }
    return end;
}

void codeword_stream::forecast(int, gr_vector_int& required)
{
    const uint64_t first = nitems_read(0);
    merged_tags(*this, d_tagged_inputs, first, first + d_in_group, d_tags);
    const uint64_t needed =
        std::min({uint64_t{d_in_group}, segment_end(first, d_tags.begin()) - first,
                  items_left(*this).value_or(UINT64_MAX)});
    std::fill(required.begin(), required.end(), std::max<int>(needed, 1));
}

int codeword_stream::general_work(int noutput_items, gr_vector_int& ninput_items,
                                  gr_vector_const_void_star& input_items,
                                  gr_vector_void_star& output_items)
{
    const uint64_t start = nitems_read(0);
    const size_t available = *std::min_element(ninput_items.begin(), ninput_items.end());
    const uint64_t left = items_left(*this).value_or(UINT64_MAX);
    const size_t most_groups = noutput_items / d_out_group;
    merged_tags(*this, d_tagged_inputs, start,
                start + std::min(available + 1, most_groups * d_in_group), d_tags);

    auto tag = d_tags.cbegin();
    size_t taken = 0;
    size_t groups = 0;
    while (groups < most_groups) {
        const uint64_t first = start + taken;
        const uint64_t rest = std::min(segment_end(first, tag) - start, left) - taken;
        size_t items =
            std::min({rest, uint64_t{available - taken}, (most_groups - groups) * d_in_group});
        if (items >= d_in_group || items < rest)
            items -= items % d_in_group;
        if (items == 0)
            break;
        convert_at(input_items, taken, items, output_items, groups * d_out_group);
        for (; tag != d_tags.end() && tag->offset < first + items; ++tag)
            pass_tag(*tag, first, nitems_written(0) + groups * d_out_group);
        taken += items;
        groups += ceil_div(items, d_in_group);
    }
    consume_each(taken);
    return groups * d_out_group;
}

void codeword_stream::convert_at(const gr_vector_const_void_star& in, size_t taken,
                                 size_t items, const gr_vector_void_star& out, size_t made)
{
    d_in.resize(in.size());
    d_padded.resize(in.size());
    for (size_t i = 0; i < in.size(); i++) {
        const size_t item_size = input_signature()->sizeof_stream_item(i);
        const char* first = static_cast<const char*>(in[i]) + taken * item_size;
        d_in[i] = first;
        if (items < d_in_group) {
            d_padded[i].assign(first, first + items * item_size);
            d_padded[i].resize(d_in_group * item_size);
            d_in[i] = d_padded[i].data();
        }
    }
    d_out.resize(out.size());
    for (size_t i = 0; i < out.size(); i++)
        d_out[i] =
            static_cast<char*>(out[i]) + made * output_signature()->sizeof_stream_item(i);
    const uint64_t first = nitems_read(0) + taken;
    convert(d_in, first, first + items, ceil_div(items, d_in_group), d_out);
}

void codeword_stream::pass_tag(tag_t tag, uint64_t in_start, uint64_t out_start)
{
    if (!passes(tag))
        return;
    if (const auto length = burst_length(tag, d_length_key)) {
        d_burst_end = tag.offset + *length;
        tag.value = pmt::from_long(ceil_div(*length, d_in_group) * d_out_group);
    }
    const uint64_t item = tag.offset - in_start;
    if (pmt::eqv(tag.key, d_end_key)) {
        d_burst_end = 0;
        tag.offset = out_start + (item / d_in_group + 1) * d_out_group - 1;
    } else if (d_out_group > d_in_group) {
        // Up here and down in the decoder, which returns a tag to its symbol.
        tag.offset = out_start + ceil_div(item * d_out_group, d_in_group);
    } else {
        tag.offset = out_start + item * d_out_group / d_in_group;
    }
    for (int output = 0; output < detail()->noutputs(); output++)
        add_item_tag(output, tag);
}

} // namespace gr::ostbc
