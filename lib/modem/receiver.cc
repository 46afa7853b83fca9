// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receiver.h"

#include "modem/sequences.h"
#include "modem/vector_math.h"
#include "support/require.h"

namespace gr::ostbc {
namespace {

// A 12-bit converter's largest value is 0.9995.
constexpr float full_scale = 0.999f;
// Larger samples could overflow the sums of products.
constexpr float largest_power = 1e24f;
constexpr uint64_t level_samples = 1 << 16;

int checked_antennas(int rx_antennas)
{
    require_range("rx_antennas", rx_antennas, 1, limits::packet_rx_antennas);
    return rx_antennas;
}

} // namespace

receiver::receiver(const code& c, int rx_antennas, const modem_config& config, handler deliver)
    : d_layout(waveform::make(c, config)), d_config(config), d_deliver(std::move(deliver)),
      d_window(checked_antennas(rx_antennas), d_layout->history(), chunk),
      d_detector(d_layout->preamble_shape(), rx_antennas, chunk),
      d_coder(d_layout->row_symbols()), d_current(d_layout->make_demodulator(rx_antennas)),
      d_spare(d_layout->make_demodulator(rx_antennas)), d_levels(rx_antennas)
{
    set_sample_rate(config.sample_rate);
    d_counters.level_dbfs.assign(rx_antennas, power_to_db(0));
}

void receiver::set_sample_rate(double sample_rate)
{
    require_range("sample_rate", sample_rate, 1e-3, 1e12);
    d_config.sample_rate = sample_rate;
}

void receiver::restart(double time_s)
{
    d_counters.restarts += d_window.end() > 0;
    d_counters.cut_off += d_header.has_value();
    d_header.reset();
    d_hints.clear();
    d_frame_end = no_frame;
    d_clock_sample = d_window.end();
    d_clock_time_s = time_s;
}

void receiver::expect(const channel_truth& truth)
{
    const double start = truth.arrival + d_config.padding_samples / truth.step;
    const bool fits = truth.paths->tx_antennas() == d_layout->antennas() &&
                      truth.paths->rx_antennas() == d_window.antennas();
    if (d_config.ideal && fits && start >= d_window.end() - 1)
        d_hints.push_back({{start, truth.cfo_cycles, INFINITY}, truth});
}

void receiver::push(const gr_complex* const* in, size_t count)
{
    for (size_t first = 0; first < count; first += chunk) {
        admit(advanced<const gr_complex>(in, d_levels.size(), first).get(),
              std::min(chunk, count - first));
        if (!d_config.ideal)
            d_detector.scan(d_window, d_detections);
        for (; !d_detections.empty(); d_detections.pop_front())
            d_hints.push_back({d_detections.front(), std::nullopt});
        follow_frames();
    }
}

void receiver::admit(const gr_complex* const* in, size_t count)
{
    const auto copies = d_window.append(in, count);
    d_counters.samples += count;
    for (size_t r = 0; r < d_levels.size(); r++) {
        power_tally tally;
        tally.add(copies[r], count, full_scale);
        d_counters.silent_samples += tally.zeros;
        d_counters.clipped_samples += tally.clipped;
        // The tally counts what is not finite as both clipped and zero.
        if ((tally.clipped && tally.zeros) || tally.peak > largest_power)
            std::replace_if(
                copies[r], copies[r] + count,
                [](gr_complex x) { return !(std::norm(x) <= largest_power); }, 0);

        power_tally& level = d_levels[r];
        level.add(tally);
        if (level.samples >= level_samples || level.samples == d_counters.samples)
            d_counters.level_dbfs[r] = power_to_db(level.sum / level.samples);
        if (level.samples >= level_samples)
            level = {};
    }
}

void receiver::follow_frames()
{
    for (;; d_hints.pop_front()) {
        // Events are taken in the order of the samples that complete them.
        const int64_t next_header =
            d_hints.empty()
                ? INT64_MAX
                : std::llround(d_hints.front().found.start + d_layout->header_reach());
        if (d_header && d_current->advance(d_window, std::min(next_header, d_window.end())))
            finish_frame();
        if (next_header > d_window.end())
            return;
        if (is_worth_trying(next_header))
            try_header(d_hints.front());
    }
}

bool receiver::is_worth_trying(int64_t now) const
{
    const auto& first = d_hints.front().found;
    // Unlike noise, a payload can be the same on all antennas, and so passes the threshold more
    // easily.
    if (first.start < d_frame_end && first.margin <= d_window.antennas())
        return false;
    // A sidelobe comes just before its stronger peak. Only peaks that are known by `now`
    // however the samples are cut may count.
    const double preamble = preamble_periods * period_samples();
    const double latest = std::min(first.start + preamble, now - preamble - period_samples());
    return std::none_of(d_hints.begin(), d_hints.end(), [&](const frame_hint& later) {
        return later.found.start <= latest && later.found.margin > 2 * first.margin;
    });
}

double receiver::period_samples() const
{
    const auto shape = d_layout->preamble_shape();
    return shape.period * shape.decimation;
}

void receiver::try_header(const frame_hint& hint)
{
    if (!d_spare->acquire(d_window, hint, d_symbols))
        return;
    frame_header::bytes packed;
    d_coder.decode(d_symbols, frame_header::own_coding(), packed.data(), packed.size());
    frame_header header{};
    const auto verdict = header.unpack(packed);
    // Inside another frame, that is far more likely its payload than a lost frame.
    if (verdict == frame_header::verdict::corrupt && hint.found.start < d_frame_end)
        return;
    d_counters.detections++;
    d_counters.failed_headers += verdict == frame_header::verdict::corrupt;
    d_counters.newer_frames += verdict == frame_header::verdict::newer;
    if (verdict != frame_header::verdict::sound)
        return;

    d_counters.cut_off += d_header.has_value();
    d_header = header;
    std::swap(d_current, d_spare);
    const size_t symbols = d_layout->payload_symbols(header);
    d_current->begin_payload(symbols, header.payload_coding.points);
    // Early by two periods, as either start may be that far off.

    d_frame_end = hint.found.start + d_layout->burst_samples(d_layout->plan(header)) -
                  2 * period_samples();
}

void receiver::finish_frame()
{
    const frame_header header = *std::exchange(d_header, std::nullopt);
    d_current->equalise(d_symbols, d_measured);
    d_packet.payload.resize(header.payload_bytes + checksum_bytes);
    d_coder.decode(d_symbols, header.payload_coding, d_packet.payload.data(),
                   d_packet.payload.size());
    d_packet.crc_ok = strip_checksum(d_packet.payload);
    d_packet.constellation = points_of(header.payload_coding.points).name();
    d_packet.fec = header.payload_coding.fec->name;
    d_packet.evm = d_coder.error_magnitude(d_symbols, header.payload_coding.points);
    d_packet.cfo_hz = d_measured.cfo_cycles * d_config.sample_rate;
    d_packet.arrival_sample = d_measured.arrival;
    d_packet.arrival_time_s =
        d_clock_time_s + (d_measured.arrival - d_clock_sample) / d_config.sample_rate;
    describe_channel(d_layout->level(header.payload_coding.points));

    d_counters.failed_crcs += !d_packet.crc_ok;
    d_counters.packets += d_packet.crc_ok;
    d_counters.bytes += d_packet.crc_ok ? header.payload_bytes : 0;
    d_deliver(d_packet, d_symbols);
}

void receiver::describe_channel(double level)
{
    const int rx = d_window.antennas();
    const int tx = d_layout->antennas();
    const size_t carriers = d_measured.carriers;
    if (d_packet.channel.empty())
        d_packet.channel = matrix(rx, tx);
    d_packet.tx_power_gain.assign(tx, 0);
    d_packet.rx_snr_db.resize(rx);
    double mean_snr = 0;
    for (int r = 0; r < rx; r++) {
        double signal = 0;
        for (int t = 0; t < tx; t++) {
            const gr_complex* path = &d_measured.response[(r * tx + t) * carriers];
            const double power = energy(path, carriers) / carriers;
            signal += power / tx;
            d_packet.tx_power_gain[t] += power / (level * level * rx);
            d_packet.channel(r, t) = path[carriers / 2] / static_cast<float>(level);
        }
        const double snr = signal > 0 ? signal / d_measured.noise_power[r] : 0;
        d_packet.rx_snr_db[r] = power_to_db(snr);
        mean_snr += snr / rx;
    }
    d_packet.snr_db = power_to_db(mean_snr);
    if (carriers > 1) {
        d_packet.frequency_response = d_measured.response;
        for (gr_complex& gain : d_packet.frequency_response)
            gain /= static_cast<float>(level);
    }
}

std::string diagnose(const rx_counters& c)
{
    const uint64_t all_samples = c.samples * c.level_dbfs.size();
    const uint64_t lost = c.failed_headers + c.newer_frames + c.cut_off + c.failed_crcs;
    if (c.packets > 0 && lost == 0)
        return "";
    if (c.samples == 0)
        return "no samples have arrived";
    if (c.silent_samples == all_samples)
        return "there is no signal: every sample is zero or not a number";
    if (c.newer_frames > 0 && c.newer_frames >= lost / 2)
        return "the frames are of a newer version than this receiver reads";

    std::string reason =
        "payloads fail their CRC: the SNR is too low for the constellation and code rate, the "
        "channel has echoes or changes too fast, or the code differs from the transmitter's";
    if (c.detections == 0)
        reason = "no preamble was found: the signal is absent or too weak, or the frequency, "
                 "sample rate, waveform or code differs from the transmitter's";
    else if (lost == 0)
        reason = "a frame has begun but not ended";
    else if (c.failed_headers > c.packets + c.cut_off + c.failed_crcs)
        reason = "preambles are found but headers fail: the code probably differs from the "
                 "transmitter's, or the SNR is very low";
    else if (c.cut_off > c.failed_crcs)
        reason = "frames are cut off: samples are being lost, or bursts overlap";
    if (c.clipped_samples > all_samples / 100)
        reason += fmt::format("; {:.0f}% of the samples are at full scale, so if they come "
                              "from a radio, lower its gain",
                              100.0 * c.clipped_samples / all_samples);
    return reason;
}

} // namespace gr::ostbc
