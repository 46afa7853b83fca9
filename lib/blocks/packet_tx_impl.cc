// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/packet_tx.h>

#include "modem/transmitter.h"
#include "support/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <condition_variable>
#include <mutex>

namespace gr::ostbc {
namespace {

//! As a USRP sink takes it; null unless \p time is seconds, or a pair or tuple of whole and
//! fractional ones.
pmt::pmt_t to_time_tag(const pmt::pmt_t& time)
{
    const auto seconds = [](const pmt::pmt_t& value) {
        return pmt::is_uint64(value)                           ? pmt::to_uint64(value)
               : pmt::is_real(value) || pmt::is_integer(value) ? pmt::to_double(value)
                                                               : NAN;
    };
    double whole = seconds(time);
    double fraction = 0;
    if (pmt::is_pair(time)) {
        whole = seconds(pmt::car(time));
        fraction = seconds(pmt::cdr(time));
    } else if (pmt::is_tuple(time) && pmt::length(time) == 2) {
        whole = seconds(pmt::tuple_ref(time, 0));
        fraction = seconds(pmt::tuple_ref(time, 1));
    }
    if (!(whole >= 0 && whole < 1e18 && fraction >= 0 && fraction < 1e18))
        return nullptr;
    fraction += whole - std::floor(whole);
    return pmt::make_tuple(
        pmt::from_uint64(static_cast<uint64_t>(whole) + static_cast<uint64_t>(fraction)),
        pmt::from_double(fraction - std::floor(fraction)));
}

// With the default buffers, waking threads costs more than modulating does.
constexpr long buffer_samples = 1 << 15;

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(const code& code, const modem_config& config)
        : gr::sync_block(
              "ostbc_packet_tx", io_signature::make(0, 0, 0),
              io_signature::make(code.antennas(), code.antennas(), sizeof(gr_complex))),
          d_length_key(pmt::intern(config.length_tag_key)), d_most_queued(config.queue_bytes),
          d_transmitter(code, config)
    {
        require(config.queue_bytes >= 1, "queue_bytes must be at least 1, not {}",
                config.queue_bytes);
        require(!config.length_tag_key.empty(), "length_tag_key must not be empty");
        for (int antenna = 0; antenna < code.antennas(); antenna++)
            set_min_output_buffer(antenna, buffer_samples);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { accept(message); });
    }

    bool send(const std::vector<uint8_t>& payload, double timeout_s) override
    {
        require_packet_size(payload.size());
        require_range("timeout_s", timeout_s, 0, 1e9);
        std::unique_lock lock(d_queue_mutex);
        d_room.wait_for(lock, std::chrono::duration<double>(timeout_s),
                        [&] { return d_closed || has_room(); });
        if (d_closed || !has_room())
            return false;
        enqueue({payload, nullptr});
        const bool was_idle = d_queue.size() == 1;
        lock.unlock();
        if (was_idle)
            wake();
        return true;
    }

    void close(bool discard) override
    {
        {
            const std::lock_guard lock(d_queue_mutex);
            d_closed = true;
            if (discard) {
                d_counters.dropped += d_queue.size();
                d_queue.clear();
                d_queued_bytes = 0;
            }
        }
        d_room.notify_all();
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

    tx_counters counters() const override
    {
        const std::lock_guard lock(d_queue_mutex);
        tx_counters now = d_counters;
        now.queued = d_queue.size();
        return now;
    }

    bool start() override
    {
        // The scheduler has noted each buffer's size as its maximum, which on a restart would
        // override the minimum.
        for (int output = 0; output < detail()->noutputs(); output++)
            if (max_output_buffer(output) >= buffer_samples)
                set_max_output_buffer(output, -1);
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

    int work(int count, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        // The scheduler may have seen the sender's "done" before its last PDU.
        if (finished())
            while (const pmt::pmt_t message = delete_head_nowait(d_port))
                accept(message);

        const auto modem = locked();
        size_t made = 0;
        while (made < count &&
               (modem->remaining() || begin_burst(*modem.target, made, out.size()))) {
            const size_t pulled = modem->pull(
                advanced<gr_complex>(out.data(), out.size(), made).get(), count - made);
            made += pulled;
            const std::lock_guard lock(d_queue_mutex);
            d_counters.samples += pulled;
            if (!modem->remaining()) {
                d_counters.packets++;
                d_counters.bytes += d_burst_bytes;
            }
        }
        const std::lock_guard lock(d_queue_mutex);
        return made == 0 && d_closed && d_queue.empty() ? WORK_DONE : static_cast<int>(made);
    }

private:
    struct waiting {
        std::vector<uint8_t> payload;
        pmt::pmt_t time;

        //! With the bookkeeping, so that tiny packets are bounded too.
        int64_t cost() const { return payload.size() + 128; }
    };

    struct locked_transmitter {
        std::unique_lock<std::mutex> lock;
        transmitter* target;

        transmitter* operator->() const { return target; }
    };

    locked_transmitter locked() const
    {
        return {std::unique_lock(d_transmitter_mutex), &d_transmitter};
    }
    bool has_room() const { return d_queued_bytes < d_most_queued; }
    void wake() { global_block_registry.notify_blk(symbol_name()); }

    void enqueue(waiting packet)
    {
        d_queued_bytes += packet.cost();
        d_queue.push_back(std::move(packet));
    }

    //! Counts always, and logs ever more rarely.
    void refuse(uint64_t& counter, const char* why)
    {
        counter++;
        if ((counter & (counter - 1)) == 0)
            d_logger->warn("PDU not sent ({} so far): {}", counter, why);
    }

    pmt::pmt_t time_in(const pmt::pmt_t& metadata) const
    {
        // By hand, since pmt::dict_ref throws on a list that only looks like a dictionary.
        for (pmt::pmt_t rest = metadata; pmt::is_pair(rest); rest = pmt::cdr(rest))
            if (const pmt::pmt_t entry = pmt::car(rest);
                pmt::is_pair(entry) && pmt::eq(pmt::car(entry), d_time_key))
                return pmt::cdr(entry);
        return nullptr;
    }

    void accept(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_queue_mutex);
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)) ||
            pmt::length(pmt::cdr(message)) == 0)
            return refuse(d_counters.malformed,
                          "it must be a pair of metadata and at least one byte");
        if (pmt::length(pmt::cdr(message)) > limits::packet_bytes)
            return refuse(d_counters.oversized, "it is over 8192 bytes");
        const pmt::pmt_t given_time = time_in(pmt::car(message));
        const pmt::pmt_t time = given_time ? to_time_tag(given_time) : nullptr;
        if (given_time && !time)
            return refuse(d_counters.malformed, "its tx_time is not a time in seconds");
        if (d_closed || !has_room())
            return refuse(d_counters.dropped, d_closed
                                                  ? "the block is closed"
                                                  : "PDUs come faster than they can be sent");
        enqueue({pmt::u8vector_elements(pmt::cdr(message)), time});
    }

    bool begin_burst(transmitter& modem, size_t offset, size_t outputs)
    {
        std::unique_lock lock(d_queue_mutex);
        if (d_queue.empty())
            return false;
        const waiting packet = std::move(d_queue.front());
        d_queue.pop_front();
        d_queued_bytes -= packet.cost();
        lock.unlock();
        d_room.notify_one();

        modem.begin(packet.payload);
        d_burst_bytes = packet.payload.size();
        const pmt::pmt_t length = pmt::from_long(modem.remaining());
        for (size_t output = 0; output < outputs; output++) {
            add_item_tag(output, nitems_written(output) + offset, d_length_key, length);
            if (packet.time)
                add_item_tag(output, nitems_written(output) + offset, d_time_key, packet.time);
        }
        return true;
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    const pmt::pmt_t d_time_key = pmt::intern("tx_time");
    const pmt::pmt_t d_length_key;
    const int64_t d_most_queued;

    mutable std::mutex d_transmitter_mutex;
    mutable transmitter d_transmitter;
    size_t d_burst_bytes = 0;

    mutable std::mutex d_queue_mutex;
    std::condition_variable d_room;
    std::deque<waiting> d_queue;
    int64_t d_queued_bytes = 0;
    bool d_closed = false;
    tx_counters d_counters;
};

} // namespace

packet_tx::sptr packet_tx::make(const code& code, const modem_config& config)
{
    return gnuradio::make_block_sptr<packet_tx_impl>(code, config);
}

} // namespace gr::ostbc
