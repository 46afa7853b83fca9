// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/packet_rx.h>

#include "modem/receiver.h"
#include "support/require.h"

#include <mutex>

namespace gr::ostbc {
namespace {

pmt::pmt_t metadata_of(const received_packet& packet)
{
    pmt::pmt_t dict = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        // dict_add() would search the dictionary for each key.
        dict = pmt::acons(pmt::intern(key), value, dict);
    };
    const auto list = [](const std::vector<double>& values) {
        return pmt::init_f64vector(values.size(), values);
    };
    const matrix& h = packet.channel;
    add("constellation", pmt::intern(packet.constellation));
    add("fec", pmt::intern(packet.fec));
    add("snr_db", pmt::from_double(packet.snr_db));
    add("rx_snr_db", list(packet.rx_snr_db));
    add("evm", pmt::from_double(packet.evm));
    add("cfo_hz", pmt::from_double(packet.cfo_hz));
    add("arrival_sample", pmt::from_double(packet.arrival_sample));
    add("arrival_time_s", pmt::from_double(packet.arrival_time_s));
    add("rx_antennas", pmt::from_long(h.rows()));
    add("tx_antennas", pmt::from_long(h.cols()));
    add("channel",
        pmt::init_c32vector(h.size(), std::vector<gr_complex>(h.data(), h.data() + h.size())));
    add("tx_power_gain", list(packet.tx_power_gain));
    if (const auto& response = packet.frequency_response; !response.empty())
        add("frequency_response", pmt::init_c32vector(response.size(), response));
    return dict;
}

//! gr-uhd's tuple of whole and fractional seconds; 0 for anything else.
double seconds_of(const pmt::pmt_t& time)
{
    const bool sound = pmt::is_tuple(time) && pmt::length(time) == 2 &&
                       pmt::is_uint64(pmt::tuple_ref(time, 0)) &&
                       pmt::is_real(pmt::tuple_ref(time, 1));
    return sound ? pmt::to_uint64(pmt::tuple_ref(time, 0)) +
                       pmt::to_double(pmt::tuple_ref(time, 1))
                 : 0;
}

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const code& code, int rx_antennas, const modem_config& config)
        : gr::sync_block("ostbc_packet_rx",
                         io_signature::make(rx_antennas, rx_antennas, sizeof(gr_complex)),
                         io_signature::make(0, 0, 0)),
          d_receiver(
              code, rx_antennas, config,
              [this](const auto& packet, const auto& symbols) { publish(packet, symbols); }),
          d_counters(d_receiver.counters())
    {
        // Never read: a history is the only way for a sink to get larger buffers. With the
        // default ones, waking threads costs as much as receiving does.
        set_history(1 << 15);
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

    std::string diagnosis() const override { return diagnose(counters()); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star&) override
    {
        size_t taken = 0;
        const auto push_to = [&](size_t end) {
            d_receiver.push(
                advanced<const gr_complex>(in.data(), in.size(), history() - 1 + taken).get(),
                end - taken);
            taken = end;
        };
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags) {
            if (pmt::eq(tag.key, d_time_key)) {
                push_to(tag.offset - nitems_read(0));
                d_receiver.restart(seconds_of(tag.value));
            } else if (pmt::eq(tag.key, d_rate_key) && pmt::is_real(tag.value)) {
                push_to(tag.offset - nitems_read(0));
                if (const double rate = pmt::to_double(tag.value); rate >= 1 && rate <= 1e12)
                    d_receiver.set_sample_rate(rate);
            } else if (pmt::eq(tag.key, d_truth_key) && pmt::is_any(tag.value)) {
                const boost::any held = pmt::any_ref(tag.value);
                if (const auto* truth = boost::any_cast<channel_truth>(&held))
                    d_receiver.expect(*truth);
            }
        }
        push_to(count);
        const std::lock_guard lock(d_mutex);
        d_counters = d_receiver.counters();
        return count;
    }

private:
    using callback_type = std::function<void(const received_packet&)>;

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
        const pmt::pmt_t metadata = metadata_of(packet);
        if (as_pdu)
            message_port_pub(
                d_pdus,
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
    receiver d_receiver;
    std::vector<tag_t> d_tags;

    mutable std::mutex d_mutex;
    rx_counters d_counters;
    std::shared_ptr<const callback_type> d_callback;
};

} // namespace

packet_rx::sptr packet_rx::make(const code& code, int rx_antennas, const modem_config& config)
{
    require_range("rx_antennas", rx_antennas, 1, limits::packet_rx_antennas);
    return gnuradio::make_block_sptr<packet_rx_impl>(code, rx_antennas, config);
}

} // namespace gr::ostbc
