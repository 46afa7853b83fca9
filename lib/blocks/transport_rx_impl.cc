// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/datagram_rx.h>
#include <gnuradio/ostbc/file_rx.h>

#include "blocks/timed_message_block.h"
#include "transport/receiver.h"

namespace gr::ostbc {
namespace {

using namespace transport;

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [key, value] : entries)
        result = pmt::dict_add(result, pmt::intern(key), value);
    return result;
}

pmt::pmt_t status_of(const transport_rx_counters& c)
{
    return dictionary({{"packets", pmt::from_uint64(c.packets)},
                       {"lost_packets", pmt::from_uint64(c.lost_packets)},
                       {"repaired_packets", pmt::from_uint64(c.repaired_packets)},
                       {"bytes", pmt::from_uint64(c.bytes)},
                       {"datagrams", pmt::from_uint64(c.datagrams)},
                       {"files", pmt::from_uint64(c.files)},
                       {"incomplete_files", pmt::from_uint64(c.incomplete_files)},
                       {"foreign_packets", pmt::from_uint64(c.foreign_packets)},
                       {"forged_packets", pmt::from_uint64(c.forged_packets)},
                       {"replayed_packets", pmt::from_uint64(c.replayed_packets)},
                       {"unchecked_packets", pmt::from_uint64(c.unchecked_packets)},
                       {"loss_before_repair", pmt::from_double(c.loss_before_repair)},
                       {"loss_after_repair", pmt::from_double(c.loss_after_repair)},
                       {"repair_to_spare", pmt::from_double(c.repair_to_spare)}});
}

class packet_sink : public timed_message_block
{
protected:
    explicit packet_sink(const receiver_config& config) : d_receiver(config)
    {
        message_port_register_out(d_status_port);
        add_input(
            pmt::intern("packets"), [this](const pmt::pmt_t& pdu) { accept(pdu); },
            [this] { finish(); });
    }

    transport_rx_counters current_counters() const
    {
        const std::lock_guard lock(d_mutex);
        return d_receiver.counters();
    }

private:
    static constexpr double tick_s = 0.01;
    static constexpr double between_statuses_s = 1;

    void accept(const pmt::pmt_t& pdu)
    {
        const std::lock_guard lock(d_mutex);
        try {
            d_receiver.accept(bytes_in(pdu).value_or(byte_view()), now_s());
        } catch (const std::runtime_error& error) {
            // The disk may have room again later, so the block goes on.
            if (std::exchange(d_last_error, error.what()) != error.what())
                d_logger->error("{:s}", error.what());
        }
    }

    void finish()
    {
        const std::lock_guard lock(d_mutex);
        d_receiver.finish();
        message_port_pub(d_status_port, status_of(d_receiver.counters()));
        end();
    }

    double on_time() override
    {
        const double time_s = now_s();
        d_receiver.advance(time_s);
        if (time_s >= d_status_due_s) {
            d_status_due_s = time_s + between_statuses_s;
            message_port_pub(d_status_port, status_of(d_receiver.counters()));
        }
        return tick_s;
    }

    const pmt::pmt_t d_status_port = pmt::intern("status");
    receiver d_receiver;
    double d_status_due_s = 0;
    std::string d_last_error;
};

class file_rx_impl : public file_rx, public packet_sink
{
public:
    explicit file_rx_impl(receiver_config config)
        : gr::block("ostbc_file_rx", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          packet_sink(announcing(std::move(config), this))
    {
        message_port_register_out(d_port);
    }
    ~file_rx_impl() override { timed_message_block::stop(); }

    transport_rx_counters counters() const override { return current_counters(); }

private:
    static receiver_config announcing(receiver_config config, file_rx_impl* self)
    {
        config.on_file = [self](const file_report& file) {
            self->message_port_pub(self->d_port,
                                   dictionary({{"path", pmt::intern(file.path)},
                                               {"bytes", pmt::from_uint64(file.size)}}));
        };
        return config;
    }

    const pmt::pmt_t d_port = pmt::intern("files");
};

class datagram_rx_impl : public datagram_rx, public packet_sink
{
public:
    explicit datagram_rx_impl(receiver_config config)
        : gr::block("ostbc_datagram_rx", io_signature::make(0, 0, 0),
                    io_signature::make(0, 0, 0)),
          packet_sink(publishing(std::move(config), this))
    {
        message_port_register_out(d_port);
    }
    ~datagram_rx_impl() override { timed_message_block::stop(); }

    transport_rx_counters counters() const override { return current_counters(); }

private:
    static receiver_config publishing(receiver_config config, datagram_rx_impl* self)
    {
        config.on_datagram = [self](byte_view data) { self->publish(self->d_port, data); };
        return config;
    }

    const pmt::pmt_t d_port = pmt::intern("datagrams");
};

} // namespace

file_rx::sptr file_rx::make(const std::string& folder, const std::string& key_file,
                            int most_files, uint64_t disk_bytes)
{
    receiver_config config;
    config.key = read_key(key_file);
    config.files.folder = folder;
    config.files.keeps_every_file = true;
    config.files.most_files = most_files;
    config.files.disk_bytes = disk_bytes;
    return gnuradio::make_block_sptr<file_rx_impl>(std::move(config));
}

datagram_rx::sptr datagram_rx::make(const std::string& key_file, double max_wait_s)
{
    receiver_config config;
    config.key = read_key(key_file);
    config.streams.max_wait_s = max_wait_s;
    config.streams.takes_lone_packets = true;
    return gnuradio::make_block_sptr<datagram_rx_impl>(std::move(config));
}

} // namespace gr::ostbc
