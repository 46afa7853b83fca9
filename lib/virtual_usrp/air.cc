// SPDX-License-Identifier: GPL-3.0-or-later
#include "virtual_usrp/air.h"

#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>
#include <filesystem>

namespace gr::ostbc::virtual_usrp {
namespace {

enum stream_key : uint64_t { tx_phase_key = 33, rx_phase_key };

// Sets the noise until the first burst has been measured.
constexpr double usual_power_per_antenna = 0.1;
constexpr double same_frequency_hz = 1;
constexpr uint64_t until_next_burst = uint64_t(1) << 62;

channel_config at_rate(channel_config config, double sample_rate)
{
    config.sample_rate = sample_rate;
    return config;
}

const front_end* first_streaming(const std::vector<front_end>& ports)
{
    const auto found = std::find_if(ports.begin(), ports.end(),
                                    [](const front_end& port) { return port.is_streaming; });
    return found == ports.end() ? nullptr : &*found;
}

//! The model has one carrier, so a port that is not tuned like the first is silent.
std::vector<gr_complex> weights(const std::vector<front_end>& ports, const settings& config,
                                stream_key key, std::optional<double>& reference_db)
{
    std::vector<gr_complex> result(ports.size());
    const front_end* first = first_streaming(ports);
    if (!first)
        return result;
    double highest_db = 0;
    for (const front_end& port : ports)
        highest_db = std::max(highest_db, port.is_streaming ? port.gain_db : 0);
    reference_db = reference_db.value_or(highest_db);

    for (uint64_t i = 0; i < ports.size(); i++) {
        if (std::abs(ports[i].frequency_hz - first->frequency_hz) > same_frequency_hz)
            continue;
        random_source random{config.channel.seed, key, i,
                             static_cast<uint64_t>(ports[i].lo_hz)};
        result[i] = gr_complex(phasor(config.random_lo_phase ? random.uniform() : 0) *
                               db_to_amplitude(ports[i].gain_db - *reference_db));
    }
    return result;
}

void scale(stream_buffers& streams, const std::vector<gr_complex>& weights, size_t count)
{
    for (size_t i = 0; i < streams.size(); i++) {
        const gr_complex weight = weights[i];
        gr_complex* samples = streams[i].data();
        for (size_t n = 0; n < count; n++)
            samples[n] *= weight;
    }
}

} // namespace

air::air(const settings& config, const radio_state& state)
    : d_config(config), d_model(config.tx_channels, config.rx_channels,
                                at_rate(config.channel, state.sample_rate)),
      d_sent(make_buffers(config.tx_channels, chunk)),
      d_received(make_buffers(config.rx_channels, channel_model::most_output(chunk))),
      d_tx_reference_db(config.reference_gain_db), d_rx_reference_db(config.reference_gain_db)
{
    if (!config.replay.empty())
        open_replay();
    update(state, 0);
}

void air::open_replay()
{
    std::error_code error;
    if (std::filesystem::is_regular_file(d_config.replay, error))
        d_replay.open(d_config.replay, std::ios::binary);
    require(d_replay.is_open(), "replay: cannot read the file {}", d_config.replay);
    require(
        std::filesystem::file_size(d_config.replay) % (d_sent.size() * sizeof(gr_complex)) == 0,
        "replay: {} does not hold complex floats for {} channels", d_config.replay,
        d_sent.size());
    power_probe probe;
    d_replay_frames.resize(chunk * d_sent.size());
    for (size_t count = 1; count > 0 && !probe.has_enough();) {
        count = read_replay();
        for (size_t n = 0; n < count; n++) {
            double power = 0;
            for (size_t port = 0; port < d_sent.size(); port++)
                power += std::norm(d_replay_frames[n * d_sent.size() + port]);
            probe.add(power);
        }
    }
    d_replay_power = probe.power();
    d_replay.clear();
    d_replay.seekg(0);
}

size_t air::read_replay()
{
    d_replay.read(reinterpret_cast<char*>(d_replay_frames.data()),
                  d_replay_frames.size() * sizeof(gr_complex));
    return d_replay.gcount() / sizeof(gr_complex) / d_sent.size();
}

void air::update(const radio_state& state, double signal_power)
{
    d_tx_weights = weights(state.tx, d_config, tx_phase_key, d_tx_reference_db);
    d_rx_weights = weights(state.rx, d_config, rx_phase_key, d_rx_reference_db);
    for (gr_complex& weight : d_rx_weights)
        weight *= static_cast<float>(db_to_amplitude(-d_config.loss_db));

    channel_config channel = at_rate(d_config.channel, sample_rate());
    const front_end* tx = first_streaming(state.tx);
    const front_end* rx = first_streaming(state.rx);
    if (tx && rx)
        channel.cfo_hz += tx->frequency_hz - rx->frequency_hz;
    if (std::abs(channel.cfo_hz) > sample_rate() / 2) {
        channel.cfo_hz = 0;
        d_tx_weights.assign(d_tx_weights.size(), 0);
    }
    if (d_config.measures_signal_power)
        channel.signal_power = d_replay_power > 0 ? d_replay_power
                               : signal_power > 0 ? signal_power
                                                  : usual_power_per_antenna * d_sent.size();
    d_model.reconfigure(channel);
}

size_t air::propagate(const timeline::capture& run)
{
    scale(d_sent, d_tx_weights, run.count);
    if (d_replay.is_open()) {
        d_replay.seekg(run.lost * d_sent.size() * sizeof(gr_complex), std::ios::cur);
        d_replay_frames.resize(run.count * d_sent.size());
        const size_t count = read_replay();
        for (size_t port = 0; port < d_sent.size(); port++)
            for (size_t n = 0; n < count; n++)
                d_sent[port][n] += d_replay_frames[n * d_sent.size() + port];
    }
    if (run.starts_burst && d_config.fades_by_burst)
        d_model.begin_burst(until_next_burst);
    const size_t made =
        d_model.process(reading(d_sent).get(), run.count, writing(d_received).get());
    scale(d_received, d_rx_weights, made);
    return made;
}

} // namespace gr::ostbc::virtual_usrp
