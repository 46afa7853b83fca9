// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/transmitter.h"
#include "simulation/known_channel.h"
#include "simulation/sweep.h"

#include <bitset>
#include <deque>

namespace gr::ostbc::sweep {
namespace {

constexpr size_t chunk = 4096;
// Bursts come after a random silence, so the receiver cannot profit from their rhythm.
constexpr size_t longest_gap = 128;
constexpr uint64_t payload_key = 48;

std::vector<uint8_t> random_bytes(random_source& random, size_t count)
{
    std::vector<uint8_t> bytes(count);
    for (uint8_t& byte : bytes)
        byte = static_cast<uint8_t>(random());
    return bytes;
}

class packet_link
{
public:
    packet_link(const code& c, const modem_config& modem, int rx_antennas,
                const channel_config& channel)
        : d_modem(modem), d_transmitter(c, modem),
          d_channel(c.antennas(), rx_antennas, channel),
          d_receiver(c, rx_antennas, modem,
                     [this](const received_packet& p, const soft_symbols&) { score(p); }),
          d_random{channel.seed, payload_key}, d_padding(modem.padding_samples),
          d_sent(make_buffers(c.antennas(), chunk)), d_zeros(make_buffers(c.antennas(), chunk)),
          d_received(make_buffers(rx_antennas, channel_model::most_output(chunk)))
    {
    }

    void send(size_t bytes)
    {
        idle(d_random() % longest_gap);
        std::vector<uint8_t> payload = random_bytes(d_random, bytes);
        d_transmitter.begin(payload);
        d_reach = d_transmitter.remaining() / 2.0 - d_padding;
        d_channel.begin_burst(d_transmitter.remaining());
        reveal(d_channel.truth(), d_modem, d_receiver);
        d_unanswered.push_back({d_channel.output_time(d_time + d_padding), std::move(payload)});
        while (const size_t count = d_transmitter.pull(writing(d_sent).get(), chunk))
            carry(d_sent, count);
    }

    error_counts finish()
    {
        idle(d_channel.memory() + chunk);
        d_receiver.finish();
        give_up_before(INFINITY);
        return d_counts;
    }

private:
    struct burst {
        double arrival;
        std::vector<uint8_t> payload;
    };

    void idle(size_t samples)
    {
        for (size_t n = 0; n < samples; n += chunk)
            carry(d_zeros, std::min(chunk, samples - n));
    }

    void carry(const stream_buffers& sent, size_t count)
    {
        const size_t made =
            d_channel.process(reading(sent).get(), count, writing(d_received).get());
        d_time += count;
        d_receiver.push(reading(d_received).get(), made);
    }

    //! A packet that never came out could only be guessed, which gets half its bits wrong.
    void give_up_before(double arrival)
    {
        for (; !d_unanswered.empty() && d_unanswered.front().arrival < arrival;
             d_unanswered.pop_front()) {
            const size_t bits = 8 * d_unanswered.front().payload.size();
            d_counts.add_trial(bits, bits / 2, true);
        }
    }

    void score(const received_packet& packet)
    {
        give_up_before(packet.arrival_sample - d_reach);
        if (d_unanswered.empty())
            return;
        const auto& [arrival, payload] = d_unanswered.front();
        if (arrival > packet.arrival_sample + d_reach ||
            payload.size() != packet.payload.size())
            return;
        uint64_t errors = 0;
        for (size_t n = 0; n < payload.size(); n++)
            errors += std::bitset<8>(payload[n] ^ packet.payload[n]).count();
        d_counts.add_trial(8 * payload.size(), errors, errors > 0 || !packet.crc_ok);
        d_unanswered.pop_front();
    }

    modem_config d_modem;
    transmitter d_transmitter;
    channel_model d_channel;
    receiver d_receiver;
    random_source d_random;
    size_t d_padding;
    stream_buffers d_sent;
    stream_buffers d_zeros;
    stream_buffers d_received;

    uint64_t d_time = 0;
    double d_reach = 0; //!< a frame that arrives this near a burst is that burst
    std::deque<burst> d_unanswered;
    error_counts d_counts;
};

} // namespace

error_counts packet_errors(const code& c, const modem_config& modem, int rx_antennas,
                           const channel_config& channel, size_t bytes, uint64_t packets)
{
    require_packet_size(bytes);
    packet_link link(c, modem, rx_antennas, channel);
    for (uint64_t n = 0; n < packets; n++)
        link.send(bytes);
    return link.finish();
}

void fill_with_bursts(const code& c, modem_config modem, size_t bytes, size_t samples,
                      gr_complex* out)
{
    modem.padding_samples = 0;
    transmitter sender(c, modem);
    random_source random{payload_key};
    stream_pointers<gr_complex> rows{};
    for (size_t made = 0; made < samples;) {
        for (int antenna = 0; antenna < c.antennas(); antenna++)
            rows.pointers[antenna] = out + antenna * samples + made;
        sender.begin(random_bytes(random, bytes));
        made += sender.pull(rows.get(), samples - made);
    }
}

} // namespace gr::ostbc::sweep
