// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/mimo_channel.h>

#include "blocks/tags.h"
#include "channel/channel_settings.h"
#include "channel/csi_recorder.h"

#include <gnuradio/block_detail.h>

#include <mutex>

namespace gr::ostbc {
namespace {

io_signature::sptr outputs(int tx_antennas, int rx_antennas)
{
    std::vector<int> sizes(rx_antennas, sizeof(gr_complex));
    sizes.push_back(tx_antennas * sizes[0]);
    return io_signature::makev(rx_antennas, 2 * rx_antennas, sizes);
}

class mimo_channel_impl : public mimo_channel
{
public:
    mimo_channel_impl(int tx_antennas, int rx_antennas, channel_model model, bool csi_tags,
                      bool truth_tags, const std::string& length_tag_key)
        : gr::block("ostbc_mimo_channel",
                    io_signature::make(tx_antennas, tx_antennas, sizeof(gr_complex)),
                    outputs(tx_antennas, rx_antennas)),
          d_tx_antennas(tx_antennas), d_rx_antennas(rx_antennas), d_csi_tags(csi_tags),
          d_truth_tags(truth_tags), d_length_key(pmt::intern(length_tag_key)),
          d_model(std::move(model)), d_recorder(tx_antennas, rx_antennas),
          d_zeros(d_model.memory())
    {
        set_tag_propagation_policy(TPP_DONT);
        // Room for one input's output, which only a fixed rate keeps from max_noutput_items.
        set_output_multiple(channel_model::most_output(2));
        set_fixed_rate(true);
    }

    channel_config config() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_model.config();
    }

    void set_snr_db(double snr_db) override { change(&channel_config::snr_db, snr_db); }
    void set_h(const matrix& h) override { change(&channel_config::h, h); }
    void set_cfo_hz(double cfo_hz) override { change(&channel_config::cfo_hz, cfo_hz); }
    void set_tx_gain_db(const std::vector<double>& db) override
    {
        change(&channel_config::tx_gain_db, db);
    }
    void set_rx_gain_db(const std::vector<double>& db) override
    {
        change(&channel_config::rx_gain_db, db);
    }
    void set_amplifier_saturation(double amplitude) override
    {
        change(&channel_config::amplifier_saturation, amplitude);
    }
    void set_faults(const channel_config& faults) override
    {
        const std::lock_guard lock(d_mutex);
        channel_config config = d_model.config();
        copy_faults(faults, config);
        d_model.reconfigure(config);
    }

    bool check_topology(int, int noutputs) override
    {
        return noutputs == d_rx_antennas || noutputs == 2 * d_rx_antennas;
    }

    int fixed_rate_ninput_to_noutput(int) override { return 0; }
    int fixed_rate_noutput_to_ninput(int noutput) override { return noutput; }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  d_unflushed && items_left(*this) == 0 ? 0 : 1);
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override
    {
        const std::lock_guard lock(d_mutex);
        const bool csi_streams = output_items.size() > d_rx_antennas;
        const auto csi = advanced<gr_complex>(output_items.data() + d_rx_antennas,
                                              output_items.size() - d_rx_antennas, 0);
        d_model.set_observer(csi_streams || d_csi_tags ? &d_recorder : nullptr);
        d_recorder.begin(csi_streams ? csi.get() : nullptr);

        const size_t room = channel_model::most_input(noutput_items);
        const size_t count =
            std::min<size_t>(room, *std::min_element(ninput_items.begin(), ninput_items.end()));
        const size_t made =
            count ? pass(input_items, count, output_items) : flush(room, output_items);
        if (d_csi_tags)
            for (const auto& [offset, h] : d_recorder.changes())
                add_item_tag(0, nitems_written(0) + offset, d_csi_key,
                             pmt::init_c32vector(h.size(), h));
        d_produced += made;
        consume_each(count);
        return made;
    }

private:
    template <typename T>
    void change(T channel_config::*setting, const T& value)
    {
        const std::lock_guard lock(d_mutex);
        channel_config config = d_model.config();
        config.*setting = value;
        d_model.reconfigure(config);
    }

    size_t pass(const gr_vector_const_void_star& in, size_t count,
                const gr_vector_void_star& out)
    {
        size_t taken = 0;
        size_t made = 0;
        const auto run_to = [&](size_t end) {
            made += d_model.process(
                advanced<const gr_complex>(in.data(), in.size(), taken).get(), end - taken,
                advanced<gr_complex>(out.data(), d_rx_antennas, made).get());
            taken = end;
        };
        const uint64_t first = nitems_read(0);
        merged_tags(*this, d_tx_antennas, first, first + count, d_tags);
        for (tag_t& tag : d_tags) {
            const size_t item = tag.offset - first;
            // The scheduler's counts start again after a restart; the model's go on.
            const uint64_t due = std::llround(d_model.output_time(d_consumed + item));
            tag.offset = nitems_written(0) + (std::max(due, d_produced) - d_produced);
            if (const auto length = burst_length(tag, d_length_key)) {
                run_to(item);
                d_model.begin_burst(*length);
                if (d_truth_tags)
                    add_item_tag(0, tag.offset, d_truth_key, pmt::make_any(d_model.truth()));
            }
            for (int output = 0; output < d_rx_antennas; output++)
                add_item_tag(output, tag);
        }
        run_to(count);
        d_consumed += count;
        d_unflushed = d_zeros.size();
        return made;
    }

    //! Brings out what the delay and the echoes still hold when the input has ended.
    size_t flush(size_t room, const gr_vector_void_star& out)
    {
        const size_t count = std::min(room, d_unflushed);
        stream_pointers<const gr_complex> zeros;
        zeros.pointers.fill(d_zeros.data());
        d_unflushed -= count;
        d_consumed += count;
        return d_model.process(zeros.get(), count,
                               advanced<gr_complex>(out.data(), d_rx_antennas, 0).get());
    }

    const int d_tx_antennas;
    const int d_rx_antennas;
    const bool d_csi_tags;
    const bool d_truth_tags;
    const pmt::pmt_t d_length_key;
    const pmt::pmt_t d_csi_key = pmt::intern("csi");
    const pmt::pmt_t d_truth_key = pmt::intern(channel_truth::tag_key);

    mutable std::mutex d_mutex;
    channel_model d_model;
    csi_recorder d_recorder;
    std::vector<tag_t> d_tags;
    const std::vector<gr_complex> d_zeros;
    size_t d_unflushed = 0;
    uint64_t d_consumed = 0;
    uint64_t d_produced = 0;
};

} // namespace

mimo_channel::sptr mimo_channel::make(int tx_antennas, int rx_antennas,
                                      const channel_config& config, bool csi_tags,
                                      bool truth_tags, const std::string& length_tag_key)
{
    return gnuradio::make_block_sptr<mimo_channel_impl>(
        tx_antennas, rx_antennas, channel_model(tx_antennas, rx_antennas, config), csi_tags,
        truth_tags, length_tag_key);
}

} // namespace gr::ostbc
