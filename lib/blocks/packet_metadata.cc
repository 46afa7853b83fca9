// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/packet_metadata.h"

namespace gr::ostbc {

const pmt::pmt_t& packet_metadata::key(const char* literal)
{
    pmt::pmt_t& symbol = d_keys[literal];
    if (!symbol)
        symbol = pmt::intern(literal);
    return symbol;
}

void packet_metadata::add(const char* name, const pmt::pmt_t& value)
{
    // dict_add() would search the dictionary for each key.
    d_dict = pmt::acons(key(name), value, d_dict);
}

// A dictionary is a list that grows at its front, so many can share one tail.
void packet_metadata::begin(const received_packet& packet)
{
    if (!d_shared || packet.constellation != d_constellation || packet.fec != d_fec) {
        d_constellation = packet.constellation;
        d_fec = packet.fec;
        d_dict = pmt::make_dict();
        add("constellation", pmt::intern(packet.constellation));
        add("fec", pmt::intern(packet.fec));
        add("rx_antennas", pmt::from_long(packet.channel.rows()));
        add("tx_antennas", pmt::from_long(packet.channel.cols()));
        d_shared = d_dict;
    }
    d_dict = d_shared;
}

pmt::pmt_t packet_metadata::of(const received_packet& packet)
{
    const auto list = [](const std::vector<double>& values) {
        return pmt::init_f64vector(values.size(), values);
    };
    begin(packet);
    add("snr_db", pmt::from_double(packet.snr_db));
    add("rx_snr_db", list(packet.rx_snr_db));
    add("evm", pmt::from_double(packet.evm));
    add("cfo_hz", pmt::from_double(packet.cfo_hz));
    add("arrival_sample", pmt::from_double(packet.arrival_sample));
    add("arrival_time_s", pmt::from_double(packet.arrival_time_s));
    d_channel.assign(packet.channel.data(), packet.channel.data() + packet.channel.size());
    add("channel", pmt::init_c32vector(d_channel.size(), d_channel));
    add("tx_power_gain", list(packet.tx_power_gain));
    if (const auto& response = packet.frequency_response; !response.empty())
        add("frequency_response", pmt::init_c32vector(response.size(), response));
    add("doppler_hz", pmt::from_double(packet.doppler_hz));
    add("tx_cfo_hz", list(packet.tx_cfo_hz));
    add("rx_cfo_hz", list(packet.rx_cfo_hz));
    add("rescued", pmt::from_bool(packet.rescued));
    if (!packet.interference.empty()) {
        add("interference", pmt::intern(packet.interference));
        add("interference_db", pmt::from_double(packet.interference_db));
        add("interference_hz", pmt::from_double(packet.interference_hz));
    }
    return d_dict;
}

} // namespace gr::ostbc
