// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/retuning_block.h"

#include "blocks/radio_time.h"

#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::ostbc::recording {
namespace {

class retuning_block_impl : public retuning_block
{
public:
    retuning_block_impl(int antennas, const tuning& settings)
        : gr::block("ostbc_retuner", io_signature::make(antennas, antennas, sizeof(gr_complex)),
                    io_signature::make(antennas, antennas, sizeof(gr_complex))),
          d_settings(settings), d_retuner(antennas, settings), d_in(antennas), d_out(antennas)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_retuner.ready() > 0 ? 0 : 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_retuner.ready() == 0) {
            const int count =
                follow_time(*std::min_element(available.begin(), available.end()));
            std::transform(in.begin(), in.end(), d_in.begin(),
                           [](const void* x) { return static_cast<const gr_complex*>(x); });
            d_retuner.push(d_in.data(), count);
            d_since_tag += count;
            consume_each(count);
        }
        const size_t made = std::min<size_t>(room, d_retuner.ready());
        std::transform(out.begin(), out.end(), d_out.begin(),
                       [](void* x) { return static_cast<gr_complex*>(x); });
        d_retuner.take(d_out.data(), made);
        return static_cast<int>(made);
    }

private:
    //! Reads an rx_time tag on the first sample, and returns the samples before the next one.
    int follow_time(int count)
    {
        const uint64_t first = nitems_read(0);
        if (first == 0 && count > 0)
            tag_outputs(d_rate_key, pmt::from_double(d_settings.signal_rate));
        get_tags_in_range(d_tags, 0, first, first + count, d_time_key);
        for (const tag_t& tag : d_tags) {
            if (tag.offset > first)
                return static_cast<int>(tag.offset - first);
            const auto time_s = tagged_time(tag);
            if (!time_s)
                continue;
            if (!d_tag_time_s || std::abs((*time_s - *d_tag_time_s) * d_settings.recorder_rate -
                                          d_since_tag) > 0.5) {
                d_retuner.flush();
                tag_outputs(d_time_key, tag.value);
            }
            d_tag_time_s = time_s;
            d_since_tag = 0;
        }
        return count;
    }

    //! On the first sample that the retuner has not made yet.
    void tag_outputs(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        for (unsigned port = 0; port < d_out.size(); port++)
            add_item_tag(port, nitems_written(port) + d_retuner.ready(), key, value);
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    const tuning d_settings;
    retuner d_retuner;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
    std::vector<tag_t> d_tags;
    std::optional<long double> d_tag_time_s;
    uint64_t d_since_tag = 0;
};

} // namespace

retuning_block::sptr retuning_block::make(int antennas, const tuning& settings)
{
    return gnuradio::make_block_sptr<retuning_block_impl>(antennas, settings);
}

} // namespace gr::ostbc::recording
