// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::ostbc {

/*!
 * \brief As codeword_stream, but each burst has a reference before its first group, on one
 * side.
 *
 * A reference is handled in one step with the first group, so no burst is ever half begun.
 */
class referenced_stream : virtual public gr::block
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
    //! In items, on the input or the output.
    struct side {
        size_t group;
        size_t reference;
    };

    //! All inputs are streams of gr_complex.
    referenced_stream(side in, side out, int inputs, const std::string& length_tag_key);

    //! Reads or writes the reference; \p made items of each output are already written.
    virtual void restart(const gr_complex* const* in, const gr_vector_void_star& out,
                         size_t made) = 0;
    virtual void convert(const gr_complex* const* in, size_t groups,
                         const gr_vector_void_star& out, size_t made) = 0;

private:
    using tag_iterator = std::vector<tag_t>::const_iterator;

    //! The rest of a burst, as far as the tags in view tell.
    struct segment {
        uint64_t first;
        uint64_t end;
        side in; //!< with no reference unless the burst begins here
        side out;

        size_t groups_for(uint64_t items) const;
    };

    segment segment_at(uint64_t first, tag_iterator tag, uint64_t stream_end) const;
    void convert_segment(const segment& s, size_t items, const gr_vector_const_void_star& in,
                         size_t taken, const gr_vector_void_star& out, size_t made);
    void pass_tag(tag_t tag, const segment& s, uint64_t out_start);

    const side d_in;
    const side d_out;
    const int d_inputs;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_start_key = pmt::intern("tx_sob");
    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");

    uint64_t d_burst_end = 0; //!< UINT64_MAX while it is unknown
    std::vector<tag_t> d_tags;
    std::vector<std::vector<gr_complex>> d_padded;
};

} // namespace gr::ostbc
