// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/referenced_stream.h"

#include "blocks/tags.h"
#include "kernels/streams.h"
#include "support/numbers.h"

#include <gnuradio/block_detail.h>

#include <algorithm>

namespace gr::ostbc {

referenced_stream::referenced_stream(side in, side out, int inputs,
                                     const std::string& length_tag_key)
    : d_in(in), d_out(out), d_inputs(inputs), d_length_key(pmt::intern(length_tag_key)),
      d_padded(inputs, std::vector<gr_complex>(in.group))
{
    set_relative_rate(out.group, in.group);
    set_output_multiple(out.reference + out.group);
    // Only for a fixed rate does the scheduler lift max_noutput_items to a whole group.
    set_fixed_rate(true);
    set_tag_propagation_policy(TPP_DONT);
}

// At worst, each item is a burst of its own.
int referenced_stream::fixed_rate_ninput_to_noutput(int ninput)
{
    return std::min<size_t>(ninput * (d_out.reference + d_out.group), INT_MAX);
}

int referenced_stream::fixed_rate_noutput_to_ninput(int noutput)
{
    return d_in.reference + ceil_div<size_t>(noutput, d_out.group) * d_in.group;
}

bool referenced_stream::start()
{
    if (nitems_read(0) == 0)
        d_burst_end = 0;
    return true;
}

size_t referenced_stream::segment::groups_for(uint64_t items) const
{
    return ceil_div(items - std::min<uint64_t>(items, in.reference), in.group);
}

referenced_stream::segment referenced_stream::segment_at(uint64_t first, tag_iterator tag,
                                                         uint64_t stream_end) const
{
    bool begins = first >= d_burst_end;
    uint64_t end = begins ? UINT64_MAX : d_burst_end;
    std::optional<uint64_t> own_length;
    uint64_t cut = stream_end;
    for (; tag != d_tags.end() && tag->offset < std::min(end, cut); ++tag) {
        const auto length = burst_length(*tag, d_length_key);
        if (pmt::eqv(tag->key, d_end_key)) {
            cut = tag->offset + 1;
        } else if ((length || pmt::eqv(tag->key, d_start_key)) && tag->offset > first) {
            cut = tag->offset;
        } else if (length || pmt::eqv(tag->key, d_start_key)) {
            begins = true;
            own_length = length ? length : own_length;
            end = own_length ? first + *own_length : UINT64_MAX;
        }
    }
    return {first,
            std::min(end, cut),
            {d_in.group, begins ? d_in.reference : 0},
            {d_out.group, begins ? d_out.reference : 0}};
}

void referenced_stream::forecast(int, gr_vector_int& required)
{
    const uint64_t first = nitems_read(0);
    const auto left = items_left(*this);
    merged_tags(*this, d_inputs, first, first + d_in.reference + d_in.group, d_tags);
    const segment s = segment_at(first, d_tags.begin(), left ? first + *left : UINT64_MAX);
    const uint64_t needed = std::min<uint64_t>(s.in.reference + s.in.group, s.end - first);
    std::fill(required.begin(), required.end(), std::max<int>(needed, 1));
}

int referenced_stream::general_work(int noutput_items, gr_vector_int& ninput_items,
                                    gr_vector_const_void_star& input_items,
                                    gr_vector_void_star& output_items)
{
    const uint64_t start = nitems_read(0);
    const size_t available = *std::min_element(ninput_items.begin(), ninput_items.end());
    const auto left = items_left(*this);
    merged_tags(*this, d_inputs, start, start + available + 1, d_tags);

    auto tag = d_tags.cbegin();
    size_t taken = 0;
    size_t made = 0;
    while (taken < available) {
        const segment s = segment_at(start + taken, tag, left ? start + *left : UINT64_MAX);
        const size_t room = noutput_items - made;
        if (room < s.out.reference + s.out.group)
            break;
        const size_t most_groups = (room - s.out.reference) / s.out.group;
        size_t items = std::min<uint64_t>(
            {s.end - s.first, available - taken, s.in.reference + most_groups * s.in.group});
        const bool ends = items == s.end - s.first;
        if (items == 0 || (!ends && items < s.in.reference + s.in.group))
            break;
        if (!ends)
            items -= (items - s.in.reference) % s.in.group;

        if (s.in.reference + s.out.reference > 0)
            d_burst_end = UINT64_MAX;
        // A burst that is no more than a reference leaves nothing, and so no tags either.
        const size_t groups = s.groups_for(items);
        for (; tag != d_tags.end() && tag->offset < s.first + items; ++tag)
            if (groups > 0)
                pass_tag(*tag, s, nitems_written(0) + made);
        if (ends)
            d_burst_end = s.end;
        if (groups > 0)
            convert_segment(s, items, input_items, taken, output_items, made);
        taken += items;
        made += s.out.reference + groups * s.out.group;
    }
    consume_each(taken);
    return made;
}

void referenced_stream::convert_segment(const segment& s, size_t items,
                                        const gr_vector_const_void_star& in, size_t taken,
                                        const gr_vector_void_star& out, size_t made)
{
    const auto from = [&](size_t item) {
        return advanced<const gr_complex>(in.data(), d_inputs, taken + item);
    };
    if (s.in.reference + s.out.reference > 0)
        restart(from(0).get(), out, made);
    const size_t whole = (items - s.in.reference) / s.in.group;
    const size_t rest = (items - s.in.reference) % s.in.group;
    convert(from(s.in.reference).get(), whole, out, made + s.out.reference);
    if (rest == 0)
        return;
    const auto last = from(items - rest);
    for (int i = 0; i < d_inputs; i++)
        std::fill(std::copy_n(last[i], rest, d_padded[i].begin()), d_padded[i].end(), 0);
    convert(reading(d_padded).get(), 1, out, made + s.out.reference + whole * s.out.group);
}

void referenced_stream::pass_tag(tag_t tag, const segment& s, uint64_t out_start)
{
    const uint64_t item = tag.offset - s.first;
    if (const auto length = burst_length(tag, d_length_key)) {
        d_burst_end = tag.offset + *length;
        tag.value = pmt::from_long(s.out.reference + s.groups_for(*length) * s.out.group);
    }
    if (pmt::eqv(tag.key, d_end_key)) {
        tag.offset = out_start + s.out.reference + s.groups_for(item + 1) * s.out.group - 1;
    } else if (item <= s.in.reference) {
        tag.offset = out_start;
    } else {
        // Up in the encoder and down in the decoder, which returns a tag to its symbol.
        const uint64_t scaled = (item - s.in.reference) * s.out.group;
        tag.offset =
            out_start + s.out.reference +
            (s.out.group > s.in.group ? ceil_div(scaled, s.in.group) : scaled / s.in.group);
    }
    for (int output = 0; output < detail()->noutputs(); output++)
        add_item_tag(output, tag);
}

} // namespace gr::ostbc
