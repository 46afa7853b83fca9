// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::ostbc {

/*!
 * \brief A block that turns each group of input items into a group of output items.
 *
 * It moves tags across the rate change, and pads the last group of a burst with zeros.
 */
class codeword_stream : virtual public gr::block
{
public:
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;
    int fixed_rate_ninput_to_noutput(int ninput) override;
    int fixed_rate_noutput_to_ninput(int noutput) override;
    bool start() override;

protected:
    //! \param tagged_inputs how many inputs, from the first, have tags to pass on
    codeword_stream(int in_group, int out_group, int tagged_inputs,
                    const std::string& length_tag_key);

    //! Converts input items [first, end), which zeros have filled up to \p groups.
    virtual void convert(const gr_vector_const_void_star& in, uint64_t first, uint64_t end,
                         size_t groups, const gr_vector_void_star& out) = 0;

    virtual bool passes(const tag_t&) const { return true; }

private:
    using tag_iterator = std::vector<tag_t>::const_iterator;

    uint64_t segment_end(uint64_t first, tag_iterator tag) const;
    void convert_at(const gr_vector_const_void_star& in, size_t taken, size_t items,
                    const gr_vector_void_star& out, size_t made);
    void pass_tag(tag_t tag, uint64_t in_start, uint64_t out_start);

    const size_t d_in_group;
    const size_t d_out_group;
    const int d_tagged_inputs;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");

    uint64_t d_burst_end = 0;
    std::vector<tag_t> d_tags;
    gr_vector_const_void_star d_in;
    gr_vector_void_star d_out;
    std::vector<std::vector<char>> d_padded;
};

} // namespace gr::ostbc
