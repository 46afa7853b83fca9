// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/packet_report.h"

#include "modem/receive/slicer.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

//! \p level is the RMS amplitude that the transmitter sends at amplitude 1.
void report_channel(const waveform& layout, const frame_reading& reading, float level,
                    received_packet& packet)
{
    const int rx = static_cast<int>(reading.noise_power.size());
    const int tx = layout.antennas();
    const size_t carriers = layout.row_symbols();
    if (packet.channel.empty())
        packet.channel = matrix(rx, tx);
    packet.tx_power_gain.assign(tx, 0);
    packet.rx_snr_db.resize(rx);
    double mean_snr = 0;
    for (int r = 0; r < rx; r++) {
        double signal = 0;
        for (int t = 0; t < tx; t++) {
            const gr_complex* path = &reading.response[(r * tx + t) * carriers];
            const double power = energy(path, carriers) / carriers;
            signal += power / tx;
            packet.tx_power_gain[t] += power / (level * level * rx);
            packet.channel(r, t) = path[carriers / 2] / level;
        }
        const double snr = signal > 0 ? signal / reading.noise_power[r] : 0;
        packet.rx_snr_db[r] = power_to_db(snr);
        mean_snr += snr / rx;
    }
    packet.snr_db = power_to_db(mean_snr);
    if (carriers > 1) {
        packet.frequency_response = reading.response;
        for (gr_complex& gain : packet.frequency_response)
            gain *= 1 / level;
    }
}

void report_faults(const frame_reading& reading, double rate, received_packet& packet)
{
    const auto in_hertz = [&](const std::vector<double>& cycles, std::vector<double>& hertz) {
        hertz.resize(cycles.size());
        for (size_t n = 0; n < cycles.size(); n++)
            hertz[n] = (reading.cfo_cycles + cycles[n]) * rate;
    };
    packet.doppler_hz = reading.motion.doppler_cycles * rate;
    in_hertz(reading.motion.tx_cycles, packet.tx_cfo_hz);
    in_hertz(reading.motion.rx_cycles, packet.rx_cfo_hz);
    const interferer& found = reading.disturbance;
    const bool any = found.what != interferer::kind::none;
    packet.interference = name_of(found.what);
    packet.interference_db = any ? power_to_db(found.level) : 0;
    packet.interference_hz = found.cycles * rate;
    packet.rescued = reading.is_rescued;
}

} // namespace

const char* name_of(interferer::kind what)
{
    constexpr const char* names[interferer::kinds] = {
        "", "carrier", "narrow-band", "neighbour", "co-channel", "impulses", "burst"};
    return names[static_cast<size_t>(what)];
}

void report_packet(const waveform& layout, const captured_frame& frame, frame_reading& reading,
                   received_packet& packet)
{
    const coding how = frame.header.payload_coding;
    packet.payload.swap(reading.payload);
    packet.crc_ok = reading.crc_ok;
    packet.constellation = points_of(how.points).name();
    packet.fec = how.fec->name;
    packet.evm =
        error_magnitude(reading.symbols.x.data(), reading.symbols.x.size(), how.points);
    packet.cfo_hz = reading.cfo_cycles * frame.clock.rate;
    packet.arrival_sample = reading.arrival - layout.lead_in_samples(frame.header.version());
    packet.arrival_time_s = frame.clock.seconds_at(packet.arrival_sample);
    report_channel(layout, reading, layout.level(how.points), packet);
    report_faults(reading, frame.clock.rate, packet);
}

} // namespace gr::ostbc
