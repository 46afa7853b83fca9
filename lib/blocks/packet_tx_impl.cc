// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/packet_tx.h>

#include "blocks/buffers.h"
#include "blocks/packet_queue.h"
#include "blocks/radio_time.h"
#include "blocks/stock_sink.h"
#include "blocks/tagged_bytes.h"
#include "blocks/tags.h"
#include "modem/transmitter.h"
#include "support/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>

namespace gr::ostbc {
namespace {

// With the default buffers, waking threads costs more than modulating does. In a continuous
// stream, this is also how many zeros a new packet can find ahead of it.
constexpr long buffer_samples = 1 << 15;
// The constellation and the code rate can change while the flowgraph runs. No choice takes more
// than BPSK at rate 1/3, which is about three times uncoded BPSK.
constexpr int most_coding_expansion = 3;
// A look at the tags costs with their number, and ends with the first packet anyway.
constexpr int most_bytes_at_once = limits::packet_bytes;

io_signature::sptr input_of(const modem_config& config)
{
    return config.stream_input ? io_signature::make(1, 1, sizeof(uint8_t))
                               : io_signature::make(0, 0, 0);
}

int64_t longest_burst(const code& code, modem_config config)
{
    config.constellation = "bpsk";
    config.fec = "none";
    config.peak_reduction = false;
    return most_coding_expansion *
           static_cast<int64_t>(transmitter(code, config).burst_samples(limits::packet_bytes));
}

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(const code& code, const modem_config& config)
        : gr::sync_block(
              "ostbc_packet_tx", input_of(config),
              io_signature::make(code.antennas(), code.antennas(), sizeof(gr_complex))),
          d_length_key(pmt::intern(config.length_tag_key)), d_padding(config.padding_samples),
          d_is_continuous(config.continuous), d_transmitter(code, config),
          d_longest_burst(longest_burst(code, config)), d_queue(config.queue_bytes, d_logger),
          d_input(d_queue, d_length_key)
    {
        require(!config.length_tag_key.empty(), "length_tag_key must not be empty");
        set_fixed_rate(false);
        set_tag_propagation_policy(TPP_DONT);
        for (int antenna = 0; antenna < code.antennas(); antenna++)
            set_min_output_buffer(antenna, buffer_samples);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& pdu) { d_queue.accept_pdu(pdu); });
        message_port_register_in(report_subscription::port());
        set_msg_handler(report_subscription::port(), [this](const pmt::pmt_t& report) {
            if (d_sink)
                d_sink->report(report);
        });
    }

    bool send(const std::vector<uint8_t>& payload, double timeout_s) override
    {
        require_packet_size(payload.size());
        require_range("timeout_s", timeout_s, 0, 1e9);
        if (!d_queue.push(payload, timeout_s))
            return false;
        wake();
        return true;
    }

    void close(bool discard) override
    {
        d_queue.close(discard);
        wake();
    }

    void set_constellation(const std::string& name) override
    {
        locked()->set_constellation(name);
    }
    void set_fec(const std::string& rate) override { locked()->set_fec(rate); }
    void set_amplitude(double amplitude) override { locked()->set_amplitude(amplitude); }
    void set_trim_db(const std::vector<double>& trim_db) override
    {
        locked()->set_trim_db(trim_db);
    }
    uint64_t burst_samples(size_t bytes) const override
    {
        return locked()->burst_samples(bytes);
    }
    double signal_power() const override { return locked()->signal_power(); }
    double samples_per_symbol() const override { return locked()->samples_per_symbol(); }
    power_report symbol_power() const override { return locked()->symbol_power(); }
    power_report waveform_power() const override { return locked()->waveform_power(); }

    tx_counters counters() const override { return d_queue.counters(); }

    bool check_topology(int, int) override
    {
        let_muxes_write_long_bursts();
        return true;
    }

    // A restart empties the buffers, so the burst that was under way begins again.
    bool start() override
    {
        if (d_packet)
            d_queue.put_back(*std::exchange(d_packet, std::nullopt));
        d_input.restart();
        d_closing_zeros.reset();
        if (d_sink)
            discard_old_end_notices(*this);
        d_keeper.keep(*this);
        keep_buffer_sizes(*this);
        make_room_for_tagged_streams(*this, d_longest_burst);
        if (!d_is_continuous)
            d_sink = stock_sink::after(*this, std::move(d_sink));
        return true;
    }

    bool stop() override
    {
        const tx_counters now = counters();
        if (now.malformed + now.oversized + now.dropped > 1)
            d_logger->warn("PDUs not sent: {} malformed, {} oversized, {} dropped",
                           now.malformed, now.oversized, now.dropped);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool has_work = d_is_continuous || d_packet || d_queue.size() > 0 ||
                              d_queue.is_closed() || items_left(*this) == 0u;
        std::fill(required.begin(), required.end(), has_work ? 0 : 1);
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        // The scheduler may have seen the sender's "done" before its last PDU.
        const bool is_sender_done = finished();
        if (is_sender_done)
            while (const pmt::pmt_t message = delete_head_nowait(d_port))
                d_queue.accept_pdu(message);
        // All three are read before the queue, which they must not overtake.
        const bool has_input_ended = items_left(*this) == 0u;
        const bool is_ending = d_queue.is_closed() || has_input_ended || is_sender_done;
        if (has_input_ended)
            d_input.flush();
        d_bytes = in.empty() ? nullptr : static_cast<const uint8_t*>(in[0]);
        d_bytes_left = in.empty() || d_queue.is_closed() ? 0 : available[0];

        const int made = work(room, in, out);
        if (made > 0 || !d_is_continuous)
            return made == 0 && is_ending ? WORK_DONE : made;
        return fill_pause(room, out, is_ending);
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        const auto modem = locked();
        size_t made = 0;
        while (made < room) {
            const auto ports = advanced<gr_complex>(out.data(), out.size(), made);
            if (!d_packet && !begin_burst(*modem.target, made, out.size()))
                break;
            // Leading zeros that give way to a guard are written over.
            const size_t pulled = modem->pull(
                ports.get(), d_to_skip ? std::min(d_to_skip, room - made) : room - made);
            if (d_to_skip)
                d_to_skip -= pulled;
            else
                made += pulled;
            if (!modem->remaining())
                d_queue.count_packet(std::exchange(d_packet, std::nullopt)->payload.size());
        }
        d_queue.count_samples(made);
        return static_cast<int>(made);
    }

private:
    struct locked_transmitter {
        std::unique_lock<std::mutex> lock;
        transmitter* target;

        transmitter* operator->() const { return target; }
    };

    locked_transmitter locked() const
    {
        return {std::unique_lock(d_transmitter_mutex), &d_transmitter};
    }
    void wake() { global_block_registry.notify_blk(symbol_name()); }

    //! At the end, a buffer of zeros pushes the last burst through a sink that takes only whole
    //! buffers: the scheduler has made ours larger than that sink's.
    int fill_pause(int count, gr_vector_void_star& out, bool is_ending)
    {
        if (is_ending) {
            const int left = d_closing_zeros.value_or(detail()->output(0)->bufsize());
            if (left == 0)
                return WORK_DONE;
            count = std::min(count, left);
            d_closing_zeros = left - count;
        }
        for (void* antenna : out)
            std::fill_n(static_cast<gr_complex*>(antenna), count, 0);
        d_queue.count_samples(count);
        return count;
    }

    //! The stream is read only when nothing else waits, which holds its source back.
    std::optional<waiting_packet> next_packet()
    {
        while (d_bytes_left > 0 && d_queue.size() == 0) {
            const int count = std::min(d_bytes_left, most_bytes_at_once);
            get_tags_in_window(d_tags, 0, 0, count);
            const int taken =
                static_cast<int>(d_input.read(d_bytes, count, nitems_read(0), d_tags));
            consume(0, taken);
            d_bytes += taken;
            d_bytes_left -= taken;
        }
        return d_queue.pop();
    }

    //! Gives \p time the value that a stock sink needs. False if that could not send the burst.
    bool schedule(uint64_t samples, pmt::pmt_t& time)
    {
        d_to_skip = 0;
        if (!d_sink)
            return true;
        const auto place =
            d_sink->place({samples, time ? tagged_time(time) : std::nullopt, d_padding});
        if (!place)
            return true;
        d_to_skip = place->skipped;
        time = time_tag_value(place->start_s);
        return !place->is_hopeless;
    }

    bool begin_burst(transmitter& modem, size_t offset, size_t outputs)
    {
        pmt::pmt_t time;
        while ((d_packet = next_packet())) {
            time = d_packet->time;
            if (schedule(modem.burst_samples(d_packet->payload.size()), time))
                break;
            d_queue.refuse(&tx_counters::dropped, "the radio is still busy at its tx_time");
        }
        if (!d_packet)
            return false;
        modem.begin(d_packet->payload);
        const pmt::pmt_t length = pmt::from_long(modem.remaining() - d_to_skip);
        for (size_t output = 0; output < outputs; output++) {
            add_item_tag(output, nitems_written(output) + offset, d_length_key, length);
            if (time)
                add_item_tag(output, nitems_written(output) + offset, d_time_key, time);
        }
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    const pmt::pmt_t d_length_key;
    const uint64_t d_padding;
    const bool d_is_continuous;

    mutable std::mutex d_transmitter_mutex;
    mutable transmitter d_transmitter;
    const int64_t d_longest_burst;
    packet_queue d_queue;

    // The block's own thread alone uses the rest.
    std::optional<waiting_packet> d_packet; //!< whose burst is under way
    size_t d_to_skip = 0;
    std::optional<int> d_closing_zeros;
    detail_keeper d_keeper;
    std::unique_ptr<stock_sink> d_sink;
    tagged_bytes d_input;
    const uint8_t* d_bytes = nullptr; //!< of the input, during general_work()
    int d_bytes_left = 0;
    std::vector<tag_t> d_tags;
};

} // namespace

packet_tx::sptr packet_tx::make(const code& code, const modem_config& config)
{
    return gnuradio::make_block_sptr<packet_tx_impl>(code, config);
}

} // namespace gr::ostbc
