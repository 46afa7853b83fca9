// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"

#include "channel/channel_settings.h"
#include "kernels/filter.h"
#include "support/numbers.h"
#include "support/per_antenna.h"
#include "support/require.h"

#include <algorithm>
#include <numeric>

namespace gr::ostbc {
namespace {

enum stream_key : uint64_t { noise_key = 16, phase_noise_key };

delay_line make_delay(const propagation& paths, const channel_config& config, size_t latency,
                      size_t chunk)
{
    require_range("delay_samples", config.delay_samples, 0, 1e6);
    require_range("clock_offset_ppm", config.clock_offset_ppm, -1000, 1000);
    return {paths.rx_antennas(), config.delay_samples, 1 + config.clock_offset_ppm * 1e-6,
            paths.precursors() + latency, chunk};
}

//! Rapp's model: x / (1 + (|x| / saturation)^2p)^(1 / 2p).
void compress(gr_complex* x, size_t count, double saturation, double smoothness)
{
    const auto inverse_power = static_cast<float>(1 / (saturation * saturation));
    const auto p = static_cast<float>(smoothness);
    for (size_t n = 0; n < count; n++) {
        // Above saturation the same law is written in 1 / drive, which cannot overflow.
        const float drive = std::norm(x[n]) * inverse_power;
        const float bounded = std::min(drive, 1 / drive);
        const float knee = p == 2 ? std::sqrt(1 + bounded * bounded)
                                  : std::pow(1 + std::pow(bounded, p), 1 / p);
        x[n] /= std::sqrt(knee * std::max(drive, 1.0f));
    }
}

void run_stages(const fault_list& faults, const antenna_signals& signals)
{
    for (const fault& stage : faults)
        stage.apply(signals);
}

} // namespace

channel_model::fault_stages::fault_stages(const propagation& paths,
                                          const channel_config& config)
    : gain(config)
{
    check_faults(config);
    require_range("samples_per_symbol", config.samples_per_symbol, 1, 1e6);
    transmitter = transmitter_faults(config, paths.tx_antennas());
    air = interference(config, paths.rx_antennas());
    receiver = receiver_faults(config, paths.rx_antennas());
}

size_t channel_model::fault_stages::latency() const
{
    size_t sum = 0;
    for (const fault& stage : transmitter)
        sum += stage.latency;
    return sum;
}

std::string channel_model::fault_stages::first_setting() const
{
    for (const fault_list* faults : {&transmitter, &air, &receiver})
        if (!faults->empty())
            return faults->front().setting;
    return gain.is_on() ? "gain_step_db" : "";
}

channel_model::channel_model(int tx_antennas, int rx_antennas, const channel_config& config)
    : d_paths(std::make_shared<propagation>(tx_antennas, rx_antennas, config)),
      d_faults(*d_paths, config),
      d_delay(make_delay(*d_paths, config, d_faults.latency(), chunk)),
      d_sent(make_buffers(tx_antennas, d_paths->length() - 1 + chunk)),
      d_response(d_paths->length() * tx_antennas * rx_antennas),
      d_flat_response(tx_antennas * rx_antennas), d_carrier_steps(carrier_period),
      d_carrier(most_output(chunk)), d_phase_random{config.seed, phase_noise_key}
{
    for (uint64_t r = 0; r < rx_antennas; r++)
        d_noise_random.push_back({config.seed, noise_key, r});
    apply_settings(config);
}

void channel_model::reconfigure(const channel_config& config)
{
    channel_model checked(d_paths->tx_antennas(), d_paths->rx_antennas(), config);
    require(checked.d_paths->length() == d_paths->length() &&
                checked.d_paths->precursors() == d_paths->precursors(),
            "the channel's echoes cannot change while it runs");
    require(checked.d_faults.latency() == d_faults.latency(),
            "droop_db cannot be switched on or off while the channel runs; start above 0");
    d_paths = checked.d_paths;
    if (!have_same_faults(config, d_config) || config.sample_rate != d_config.sample_rate ||
        config.samples_per_symbol != d_config.samples_per_symbol)
        d_faults = std::move(checked.d_faults);
    apply_settings(config);
}

void channel_model::apply_settings(const channel_config& config)
{
    require(config.snr_db >= -200, "snr_db must be at least -200, not {}", config.snr_db);
    require_range("signal_power", config.signal_power, 0, 1e20);
    require(config.block_length >= 1, "block_length must be at least 1, not {}",
            config.block_length);
    require_range("cfo_hz", config.cfo_hz, -config.sample_rate / 2, config.sample_rate / 2);
    require_range("phase_noise_hz", config.phase_noise_hz, 0, config.sample_rate / 2);
    require(std::isfinite(std::norm(config.dc)), "dc must be finite");
    require(config.amplifier_saturation >= 1e-9, "amplifier_saturation must be above 0, not {}",
            config.amplifier_saturation);
    require_range("amplifier_smoothness", config.amplifier_smoothness, 0.1, 1000);
    d_tx_gain = per_antenna_gains("tx_gain_db", config.tx_gain_db, d_paths->tx_antennas());

    d_config = config;
    d_noise_power = config.signal_power * d_paths->mean_power_gain() *
                    config.samples_per_symbol / db_to_power(config.snr_db);
    d_tx_level = d_tx_gain;
    for (float& level : d_tx_level)
        level *= static_cast<float>(std::sqrt(config.signal_power / d_paths->tx_antennas()));
    d_rx_level = per_antenna_gains("rx_gain_db", config.rx_gain_db, d_paths->rx_antennas());
    for (float& level : d_rx_level)
        level *=
            static_cast<float>(std::sqrt(config.signal_power * d_paths->mean_power_gain()));
    // The carrier's phase stays continuous.
    const double cfo_cycles = config.cfo_hz / config.sample_rate;
    d_phase_cycles = std::fmod(d_phase_cycles + (d_cfo_cycles - cfo_cycles) * d_produced, 1.0);
    d_cfo_cycles = cfo_cycles;
    for (size_t n = 0; n < carrier_period; n++)
        d_carrier_steps[n] = phasor(cfo_cycles * n);
    d_response_is_stale = true;
}

size_t channel_model::memory() const
{
    return d_delay.memory() + d_paths->length() - 1 - d_paths->precursors();
}

void channel_model::begin_burst(uint64_t samples)
{
    d_now.draw = d_draws++;
    d_draw_end = d_now.sample + samples;
    d_response_is_stale = true;
}

channel_truth channel_model::truth() const
{
    return {d_paths,
            d_tx_gain,
            d_now,
            output_time(d_now.sample),
            1 + d_config.clock_offset_ppm * 1e-6,
            d_cfo_cycles,
            d_phase_cycles,
            d_noise_power,
            d_config.dc,
            std::isfinite(d_config.amplifier_saturation) ? "amplifier_saturation"
            : d_config.phase_noise_hz > 0                ? "phase_noise_hz"
                                                         : d_faults.first_setting()};
}

size_t channel_model::process(const gr_complex* const* in, size_t count, gr_complex* const* out)
{
    size_t made = 0;
    for (size_t first = 0; first < count; first += chunk) {
        const size_t taken = std::min(chunk, count - first);
        amplify(advanced<const gr_complex>(in, d_sent.size(), first).get(), taken);
        fade(taken);
        const auto target = advanced<gr_complex>(out, d_paths->rx_antennas(), made);
        const size_t delayed = d_delay.process(taken, target.get());
        turn_carrier(target.get(), delayed);
        receive(target.get(), delayed);
        d_produced += delayed;
        made += delayed;
    }
    return made;
}

void channel_model::amplify(const gr_complex* const* in, size_t count)
{
    d_faults.gain.watch(in, d_sent.size(), d_now.sample, count, d_delay);
    const auto sent = writing(d_sent, d_paths->length() - 1);
    for (size_t t = 0; t < d_sent.size(); t++)
        volk_32f_s32f_multiply_32f(reinterpret_cast<float*>(sent[t]),
                                   reinterpret_cast<const float*>(in[t]), d_tx_gain[t],
                                   2 * count);
    run_stages(d_faults.transmitter, {sent.get(), count, d_tx_level});
    if (std::isfinite(d_config.amplifier_saturation))
        for (size_t t = 0; t < d_sent.size(); t++)
            compress(sent[t], count, d_config.amplifier_saturation,
                     d_config.amplifier_smoothness);
}

//! Returns the samples for which the response holds.
size_t channel_model::refresh_response()
{
    uint64_t holds = chunk;
    if (d_paths->fades_by_block()) {
        if (d_now.sample >= d_draw_end)
            begin_burst(d_config.block_length);
        holds = d_draw_end - d_now.sample;
    } else if (const uint64_t hold = d_paths->hold_samples()) {
        holds = hold - d_now.sample % hold;
        d_response_is_stale |= holds == hold;
    }
    if (d_response_is_stale) {
        d_response_is_stale = false;
        d_paths->response(d_now, d_response.data());
        const size_t length = d_paths->length();
        for (size_t pair = 0; d_observer && pair < d_flat_response.size(); pair++) {
            const gr_complex* taps = &d_response[pair * length];
            d_flat_response[pair] = std::accumulate(taps, taps + length, gr_complex()) *
                                    d_tx_gain[pair % d_sent.size()];
        }
        if (d_observer)
            d_observer->on_channel(std::llround(output_time(d_now.sample)), d_flat_response);
    }
    return holds;
}

void channel_model::fade(size_t count)
{
    const size_t length = d_paths->length();
    const auto faded = d_delay.input();
    for (size_t n = 0; n < count;) {
        const size_t run = std::min(refresh_response(), count - n);
        for (int r = 0; r < d_paths->rx_antennas(); r++)
            filter_and_sum(reading(d_sent, n).get(), d_sent.size(),
                           &d_response[r * d_sent.size() * length], length, run, faded[r] + n);
        n += run;
        d_now.sample += run;
    }
    for (auto& sent : d_sent)
        std::copy_n(sent.begin() + count, length - 1, sent.begin());
}

// VOLK's rotator renormalises at each call, so its output would depend on the calls' sizes.
void channel_model::turn_carrier(gr_complex* const* out, size_t count)
{
    const bool turns = d_cfo_cycles != 0 || d_phase_cycles != 0 || d_config.phase_noise_hz > 0;
    if (!turns && !d_observer)
        return;
    for (size_t n = 0; n < count;) {
        const size_t step = (d_produced + n) % carrier_period;
        const gr_complex base(
            phasor(std::fmod(d_phase_cycles + d_cfo_cycles * (d_produced + n - step), 1.0)));
        const size_t run = std::min(carrier_period - step, count - n);
        for (size_t k = 0; k < run; k++)
            d_carrier[n + k] = base * d_carrier_steps[step + k];
        n += run;
    }
    if (d_config.phase_noise_hz > 0) {
        // A Lorentzian line of width B is a walk of variance 2 pi B per second, in radians.
        const double deviation =
            std::sqrt(d_config.phase_noise_hz / d_config.sample_rate / (2 * pi));
        for (size_t n = 0; n < count; n++) {
            d_wander_cycles += deviation * d_phase_random.normal();
            d_wander_cycles -= static_cast<int64_t>(d_wander_cycles);
            d_carrier[n] *= std::polar(1.0f, static_cast<float>(2 * pi * d_wander_cycles));
        }
    }
    for (int r = 0; turns && r < d_paths->rx_antennas(); r++)
        for (size_t n = 0; n < count; n++)
            out[r][n] *= d_carrier[n];
    if (d_observer)
        d_observer->on_carrier(d_carrier.data(), count);
}

void channel_model::receive(gr_complex* const* out, size_t count)
{
    const antenna_signals received{out, count, d_rx_level};
    run_stages(d_faults.air, received);
    add_noise(out, count);
    run_stages(d_faults.receiver, received);
    d_faults.gain.apply(received, d_produced);
    const gr_complex dc = d_config.dc;
    for (size_t r = 0; dc != 0.0f && r < received.antennas(); r++)
        for (size_t n = 0; n < count; n++)
            out[r][n] += dc;
}

void channel_model::add_noise(gr_complex* const* out, size_t count)
{
    const auto deviation = static_cast<float>(std::sqrt(d_noise_power));
    for (size_t r = 0; r < d_noise_random.size(); r++) {
        random_source random = d_noise_random[r];
        for (size_t n = 0; deviation > 0 && n < count; n++)
            out[r][n] += deviation * random.complex_normal();
        d_noise_random[r] = random;
    }
}

} // namespace gr::ostbc
