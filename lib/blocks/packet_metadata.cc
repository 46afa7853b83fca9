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

pmt::pmt_t packet_metadata::of(const received_packet& packet)
{
    pmt::pmt_t dict = pmt::make_dict();
    const auto add = [&](const char* name, const pmt::pmt_t& value) {
        // dict_add() would search the dictionary for each key.
        dict = pmt::acons(key(name), value, dict);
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
    add("doppler_hz", pmt::from_double(packet.doppler_hz));
    add("tx_cfo_hz", list(packet.tx_cfo_hz));
    add("rx_cfo_hz", list(packet.rx_cfo_hz));
    add("rescued", pmt::from_bool(packet.rescued));
    if (!packet.interference.empty()) {
        add("interference", pmt::intern(packet.interference));
        add("interference_db", pmt::from_double(packet.interference_db));
        add("interference_hz", pmt::from_double(packet.interference_hz));
    }
    return dict;
}

} // namespace gr::ostbc
