// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/datagram_tx.h>
#include <gnuradio/ostbc/file_tx.h>
#include <gnuradio/ostbc/packet_tx.h>

#include "blocks/timed_message_block.h"
#include "transport/file_sender.h"
#include "transport/stream_sender.h"

#include <gnuradio/block_registry.h>

namespace gr::ostbc {
namespace {

using namespace transport;

//! Gives out packets no faster than the link takes them. A message port never pushes back.
class packet_source : public timed_message_block
{
public:
    bool start() override
    {
        d_transmitter.reset();
        // Each subscriber is a pair of a block's name and its port.
        for (pmt::pmt_t rest = message_subscribers(d_port); pmt::is_pair(rest);
             rest = pmt::cdr(rest)) {
            const auto fed = global_block_registry.block_lookup(pmt::car(pmt::car(rest)));
            if (const auto transmitter = std::dynamic_pointer_cast<packet_tx>(fed)) {
                d_transmitter = transmitter;
                d_handed_over = settled(transmitter->counters());
            }
        }
        d_has_ended = false;
        return timed_message_block::start();
    }

protected:
    //! Up to \p ahead packets may be waiting for the transmitter.
    packet_source(double rate_bps, int ahead) : d_rate_bps(rate_bps), d_ahead(ahead)
    {
        require_range("rate_bps", rate_bps, 0, 1e12);
        message_port_register_out(d_port);
    }

    virtual bool is_done() const = 0;
    virtual std::optional<bytes> pull(double time_s) = 0;
    virtual double next_due_s() const = 0;

private:
    static constexpr double poll_s = 0.001;
    // Oversleeping by this much costs no capacity.
    static constexpr double catch_up_s = 0.005;

    static uint64_t settled(const tx_counters& c)
    {
        return c.packets + c.dropped + c.malformed + c.oversized;
    }

    bool is_transmitter_full()
    {
        const packet_tx::sptr transmitter = d_transmitter.lock();
        if (!transmitter)
            return false;
        const tx_counters counters = transmitter->counters();
        // Other blocks may feed it too.
        d_handed_over = std::max(d_handed_over, settled(counters));
        return std::max(d_handed_over - settled(counters), counters.queued) >= d_ahead;
    }

    double on_time() override
    {
        const double time_s = now_s();
        if (is_done()) {
            if (!std::exchange(d_has_ended, true))
                end();
            return INFINITY;
        }
        if (time_s < d_link_free_s)
            return d_link_free_s - time_s;
        if (is_transmitter_full())
            return poll_s;
        const std::optional<bytes> packet = pull(time_s);
        if (!packet)
            return next_due_s() - time_s;
        publish(d_port, *packet);
        d_handed_over++;
        if (d_rate_bps > 0)
            d_link_free_s =
                std::max(d_link_free_s, time_s - catch_up_s) + 8 * packet->size() / d_rate_bps;
        return 0;
    }

    const pmt::pmt_t d_port = pmt::intern("packets");
    const double d_rate_bps;
    const uint64_t d_ahead;
    std::weak_ptr<packet_tx> d_transmitter;
    uint64_t d_handed_over = 0;
    double d_link_free_s = 0;
    bool d_has_ended = false;
};

class file_tx_impl : public file_tx, public packet_source
{
public:
    file_tx_impl(const std::string& path, const sender_config& config, int repeat,
                 double rate_bps)
        : gr::block("ostbc_file_tx", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          packet_source(rate_bps, packets_ahead), d_sender(disk_file::open(path), config),
          d_rounds(repeat)
    {
    }
    ~file_tx_impl() override { timed_message_block::stop(); }

    transport_tx_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_sender.counters();
    }

private:
    // The transmitter works on these while a group's repair is made.
    static constexpr int packets_ahead = 64;

    bool is_done() const override
    {
        return d_rounds > 0 &&
               d_sender.counters().packets >= d_rounds * d_sender.packets_per_round();
    }
    std::optional<bytes> pull(double) override { return d_sender.next(); }
    double next_due_s() const override { return 0; }

    file_sender d_sender;
    const uint64_t d_rounds;
};

class datagram_tx_impl : public datagram_tx, public packet_source
{
public:
    datagram_tx_impl(const sender_config& config, double rate_bps, double max_wait_s)
        : gr::block("ostbc_datagram_tx", io_signature::make(0, 0, 0),
                    io_signature::make(0, 0, 0)),
          packet_source(rate_bps, packets_ahead), d_sender(config, false, max_wait_s)
    {
        add_input(
            pmt::intern("datagrams"), [this](const pmt::pmt_t& pdu) { accept(pdu); },
            [this] { finish(); });
    }
    ~datagram_tx_impl() override { timed_message_block::stop(); }

    // By way of the block's own queue, so that it comes after the datagrams posted before it.
    void close() override
    {
        _post(pmt::intern("system"), pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    }

    transport_tx_counters counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_sender.counters();
    }

private:
    // One being sent and one ready: any more would only add delay.
    static constexpr int packets_ahead = 2;

    void accept(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        if (const auto datagram = bytes_in(pdu))
            d_sender.push(*datagram, now_s());
        else
            d_sender.count_dropped(1);
        wake();
        const transport_tx_counters now = d_sender.counters();
        if (now.dropped_datagrams >= d_next_warning) {
            d_next_warning = 2 * now.dropped_datagrams;
            d_logger->warn("{} datagrams dropped: {}", now.dropped_datagrams,
                           now.capacity_bps > 0
                               ? fmt::format("the link carries {:.0f} bit/s", now.capacity_bps)
                               : "each must be a PDU of at most 65535 bytes");
        }
    }

    void finish()
    {
        const std::lock_guard lock(d_mutex);
        d_sender.finish();
        wake();
    }

    bool is_done() const override { return d_sender.is_done(); }
    std::optional<bytes> pull(double time_s) override { return d_sender.pull(time_s); }
    double next_due_s() const override { return d_sender.next_due_s(); }

    stream_sender d_sender;
    uint64_t d_next_warning = 1;
};

} // namespace

file_tx::sptr file_tx::make(const std::string& path, double repair, int repeat,
                            int packet_bytes, const std::string& key_file, double rate_bps)
{
    require(repeat >= 0, "repeat must be 0 or more, not {}", repeat);
    return gnuradio::make_block_sptr<file_tx_impl>(
        path, sender_config{packet_bytes, repair, read_key(key_file)}, repeat, rate_bps);
}

datagram_tx::sptr datagram_tx::make(double repair, int packet_bytes,
                                    const std::string& key_file, double rate_bps,
                                    double max_wait_s)
{
    return gnuradio::make_block_sptr<datagram_tx_impl>(
        sender_config{packet_bytes, repair, read_key(key_file)}, rate_bps, max_wait_s);
}

} // namespace gr::ostbc
