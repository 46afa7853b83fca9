// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/packet_rx.h>

#include "blocks/buffers.h"
#include "blocks/packet_metadata.h"
#include "simulation/known_channel.h"
#include "support/require.h"

#include <deque>
#include <mutex>

namespace gr::ostbc {
namespace {

//! gr-uhd's tuple of whole and fractional seconds.
bool is_time(const pmt::pmt_t& time)
{
    return pmt::is_tuple(time) && pmt::length(time) == 2 &&
           pmt::is_uint64(pmt::tuple_ref(time, 0)) && pmt::is_real(pmt::tuple_ref(time, 1));
}

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const code& code, int rx_antennas, const modem_config& config)
        : gr::sync_block("ostbc_packet_rx",
                         io_signature::make(rx_antennas, rx_antennas, sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_config(config), d_receiver(code, rx_antennas, config,
                                       [this](const auto& packet, const auto& symbols) {
                                           publish(packet, symbols);
                                       }),
          d_counters(d_receiver.counters())
    {
        message_port_register_out(d_pdus);
        message_port_register_out(d_symbols);
    }

    void on_packet(std::function<void(const received_packet&)> callback) override
    {
        // The old one is let go outside the lock: it may need Python's.
        auto shared = std::make_shared<const callback_type>(std::move(callback));
        const std::lock_guard lock(d_mutex);
        d_callback.swap(shared);
    }

    rx_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    std::string diagnosis() const override
    {
        const std::lock_guard lock(d_mutex);
        return diagnose(d_counters, d_causes);
    }

    bool start() override
    {
        widen_inputs(*this, buffer_samples);
        // Samples that were in the buffers are lost.
        d_receiver.restart();
        d_is_holding = false;
        return true;
    }

    bool stop() override
    {
        d_receiver.finish();
        hand_over();
        return true;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        size_t taken = d_is_holding;
        const auto push_to = [&](size_t end) {
            d_receiver.push(advanced<const gr_complex>(in.data(), in.size(), taken).get(),
                            end - taken);
            taken = end;
        };
        if (taken == count && d_receiver.pending() > 0)
            d_receiver.deliver_next();
        get_tags_in_window(d_tags, 0, taken, count);
        // The rate that comes with a time says whether that time follows on.
        std::stable_sort(d_tags.begin(), d_tags.end(), [&](const tag_t& a, const tag_t& b) {
            return std::pair(a.offset, pmt::eq(a.key, d_time_key)) <
                   std::pair(b.offset, pmt::eq(b.key, d_time_key));
        });
        for (const tag_t& tag : d_tags) {
            if (pmt::eq(tag.key, d_time_key) || pmt::eq(tag.key, d_rate_key))
                push_to(tag.offset - nitems_read(0));
            obey(tag);
        }
        push_to(count);
        hand_over();
        // While other threads decode, one sample stays unconsumed. The scheduler then calls
        // again, and cannot end the flowgraph before their packets are out.
        d_is_holding = d_receiver.pending() > 0;
        return count - d_is_holding;
    }

private:
    using callback_type = std::function<void(const received_packet&)>;

    //! With the default buffers, waking threads costs as much as receiving does.
    static constexpr int buffer_samples = 1 << 16;

    void obey(const tag_t& tag)
    {
        if (pmt::eq(tag.key, d_time_key) && is_time(tag.value)) {
            d_receiver.set_time(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                                pmt::to_double(pmt::tuple_ref(tag.value, 1)));
        } else if (pmt::eq(tag.key, d_time_key)) {
            d_receiver.restart();
        } else if (pmt::eq(tag.key, d_rate_key) && pmt::is_real(tag.value)) {
            if (const double rate = pmt::to_double(tag.value); rate >= 1 && rate <= 1e12)
                d_receiver.set_sample_rate(rate);
        } else if (pmt::eq(tag.key, d_truth_key) && pmt::is_any(tag.value)) {
            const boost::any held = pmt::any_ref(tag.value);
            if (const auto* truth = boost::any_cast<channel_truth>(&held))
                reveal(*truth, d_config, d_receiver);
        }
    }

    //! PDUs go out together, so that the block which takes them is woken once for all.
    void hand_over()
    {
        for (pmt::pmt_t& pdu : d_unsent) {
            message_port_pub(d_pdus, pdu);
            d_sent.push_back(std::move(pdu));
        }
        d_unsent.clear();
        const std::lock_guard lock(d_mutex);
        d_counters = d_receiver.counters();
        d_causes = d_receiver.causes();
    }

    bool is_heard(const pmt::pmt_t& port) { return !pmt::is_null(message_subscribers(port)); }

    void publish(const received_packet& packet, const soft_symbols& symbols)
    {
        std::unique_lock lock(d_mutex);
        d_counters = d_receiver.counters();
        const auto callback = d_callback;
        lock.unlock();
        if (callback && *callback)
            (*callback)(packet);

        const bool as_pdu = packet.crc_ok && is_heard(d_pdus);
        if (!as_pdu && !is_heard(d_symbols))
            return;
        // A PDU is some eighty allocations. It is held until its reader is done, and freed just
        // before the next is made: that costs far less than freeing it from another core.
        if (!d_sent.empty())
            d_sent.pop_front();
        const pmt::pmt_t metadata = d_metadata.of(packet);
        if (as_pdu)
            d_unsent.push_back(
                pmt::cons(metadata, pmt::init_u8vector(packet.payload.size(), packet.payload)));
        if (is_heard(d_symbols))
            message_port_pub(
                d_symbols,
                pmt::cons(metadata, pmt::init_c32vector(symbols.x.size(), symbols.x.data())));
    }

    const pmt::pmt_t d_pdus = pmt::intern("pdus");
    const pmt::pmt_t d_symbols = pmt::intern("symbols");
    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    const pmt::pmt_t d_truth_key = pmt::intern(channel_truth::tag_key);
    const modem_config d_config;
    receiver d_receiver;
    packet_metadata d_metadata;
    std::vector<pmt::pmt_t> d_unsent;
    std::deque<pmt::pmt_t> d_sent;
    bool d_is_holding = false; //!< the first sample of the input has been pushed
    std::vector<tag_t> d_tags;

    mutable std::mutex d_mutex;
    rx_counters d_counters;
    loss_causes d_causes;
    std::shared_ptr<const callback_type> d_callback;
};

} // namespace

packet_rx::sptr packet_rx::make(const code& code, int rx_antennas, const modem_config& config)
{
    require_range("rx_antennas", rx_antennas, 1, limits::packet_rx_antennas);
    return gnuradio::make_block_sptr<packet_rx_impl>(code, rx_antennas, config);
}

} // namespace gr::ostbc
