// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/faults.h"
#include "kernels/filter.h"
#include "kernels/streams.h"
#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

//! Turns the antennas of each board by that board's oscillator. make(value, random) gives a
//! function that returns the oscillator's next phasor.
template <typename Make>
void add_oscillators(fault_list& faults, const channel_config& config, size_t antennas,
                     const char* setting, const std::vector<double>& values, Make make)
{
    require(values.size() <= antennas,
            "{} has {} values, one for each board, but there are only {} antennas", setting,
            values.size(), antennas);
    if (std::all_of(values.begin(), values.end(), [](double value) { return value == 0; }))
        return;
    std::vector<std::invoke_result_t<Make, double, random_source>> boards;
    boards.reserve(values.size());
    for (const double value : values)
        boards.push_back(make(value, fault_random(config, setting, boards.size())));

    faults.push_back({setting, [boards](const antenna_signals& x) mutable {
                          for (size_t board = 0; board < boards.size(); board++) {
                              const auto first_of = [&](size_t index) {
                                  return ceil_div(index * x.antennas(), boards.size());
                              };
                              const size_t first = first_of(board);
                              const size_t end = first_of(board + 1);
                              for (size_t n = 0; n < x.count; n++) {
                                  const gr_complex turn = boards[board]();
                                  for (size_t a = first; a < end; a++)
                                      x.samples[a][n] *= turn;
                              }
                          }
                      }});
}

void add_offsets(fault_list& faults, const channel_config& config, size_t antennas,
                 const char* setting, const std::vector<double>& offsets_hz)
{
    add_oscillators(
        faults, config, antennas, setting, offsets_hz, [&](double hz, const random_source&) {
            require_range(setting, hz, -config.sample_rate / 2, config.sample_rate / 2);
            return rotating_phasor(hz / config.sample_rate);
        });
}

//! phase[n] = memory * phase[n - 1] + deviation * w[n], in radians, with w white and Gaussian.
struct noisy_oscillator {
    double memory;
    double deviation;
    double phase;
    random_source random;

    gr_complex operator()()
    {
        phase = memory * phase + deviation * random.normal();
        // A free walk leaves the range in which a float resolves the phase.
        if (memory == 1 && std::abs(phase) > pi)
            phase = std::remainder(phase, 2 * pi);
        return std::polar(1.0f, static_cast<float>(phase));
    }
};

//! A Lorentzian line of width B is a walk of variance 2 pi B per second.
void add_phase_noise(fault_list& faults, const channel_config& config, size_t antennas,
                     const char* setting, const std::vector<double>& linewidths_hz)
{
    add_oscillators(faults, config, antennas, setting, linewidths_hz,
                    [&](double hz, const random_source& random) {
                        require_range(setting, hz, 0, config.sample_rate / 2);
                        const double variance = 2 * pi * hz / config.sample_rate;
                        return noisy_oscillator{1, std::sqrt(variance), 0, random};
                    });
}

//! A first-order loop pulls the phase back: its spectrum is flat up to the loop's bandwidth,
//! and its variance is deviation^2 / (1 - memory^2).
void add_jitter(fault_list& faults, const channel_config& config, size_t antennas,
                const char* setting, const std::vector<double>& rms_deg)
{
    const double memory = std::exp(-2 * pi * config.jitter_bandwidth_hz / config.sample_rate);
    add_oscillators(faults, config, antennas, setting, rms_deg,
                    [&](double degrees, random_source random) {
                        const double rms = degrees * pi / 180;
                        const double start = rms * random.normal();
                        return noisy_oscillator{memory, rms * std::sqrt(1 - memory * memory),
                                                start, random};
                    });
}

//! Unequal gains of I and Q, and an angle between them that is not 90 degrees, both add some of
//! the conjugate. The phase of that image says how much is due to each.
void add_iq_image(fault_list& faults, const channel_config& config, size_t antennas,
                  const char* setting, double image_db)
{
    if (!std::isfinite(image_db))
        return;
    const auto size = static_cast<float>(db_to_amplitude(image_db));
    const auto phases = random_phases(config, setting, antennas);
    faults.push_back({setting, [size, phases](const antenna_signals& x) {
                          for (size_t a = 0; a < x.antennas(); a++) {
                              const gr_complex image = size * phases[a];
                              for (size_t n = 0; n < x.count; n++)
                                  x.samples[a][n] += image * std::conj(x.samples[a][n]);
                          }
                      }});
}

void add_lo_leakage(fault_list& faults, const channel_config& config, size_t antennas)
{
    if (!std::isfinite(config.lo_leakage_db))
        return;
    const char* setting = "lo_leakage_db";
    const auto size = static_cast<float>(db_to_amplitude(config.lo_leakage_db));
    const auto phases = random_phases(config, setting, antennas);
    faults.push_back({setting, [size, phases](const antenna_signals& x) {
                          for (size_t a = 0; a < x.antennas(); a++) {
                              const gr_complex leak = size * x.level[a] * phases[a];
                              for (size_t n = 0; n < x.count; n++)
                                  x.samples[a][n] += leak;
                          }
                      }});
}

//! A CIC filter of N stages that interpolates by a large factor has the gain sinc(f)^N, with f
//! in cycles per input sample. Any N, whole or not, is allowed here.
class cic_droop
{
public:
    //! The taps fall as 1 / n^2. Those left out change the gain by 0.005 or less, up to 0.4 of
    //! the sample rate.
    static constexpr size_t latency = 8;

    cic_droop(double edge_loss_db, size_t antennas)
        : d_taps(2 * latency + 1), d_history(make_buffers(antennas, 2 * latency))
    {
        const auto sinc = [](double f) { return std::sin(pi * f) / (pi * f); };
        const double stages = std::log(db_to_amplitude(-edge_loss_db)) / std::log(sinc(0.5));
        // The inverse Fourier transform of an even gain, by the midpoint rule.
        constexpr int points = 64;
        for (int point = 0; point < points; point++) {
            const double f = (point + 0.5) / (2 * points);
            const double gain = std::pow(sinc(f), stages);
            for (size_t k = 0; k < d_taps.size(); k++)
                d_taps[k] += static_cast<float>(
                    gain * std::cos(2 * pi * f * (1.0 * k - latency)) / points);
        }
    }

    void operator()(const antenna_signals& x)
    {
        for (size_t a = 0; a < x.antennas(); a++) {
            auto& history = d_history[a];
            history.insert(history.end(), x.samples[a], x.samples[a] + x.count);
            filter_real(history.data(), d_taps.data(), d_taps.size(), x.count, x.samples[a]);
            history.erase(history.begin(), history.end() - 2 * latency);
        }
    }

private:
    std::vector<float> d_taps;
    stream_buffers d_history;
};

} // namespace

fault_list transmitter_faults(const channel_config& config, size_t antennas)
{
    fault_list faults;
    if (config.droop_db > 0)
        faults.push_back(
            {"droop_db", cic_droop(config.droop_db, antennas), cic_droop::latency});
    add_iq_image(faults, config, antennas, "tx_iq_image_db", config.tx_iq_image_db);
    add_lo_leakage(faults, config, antennas);
    add_offsets(faults, config, antennas, "tx_cfo_hz", config.tx_cfo_hz);
    add_phase_noise(faults, config, antennas, "tx_phase_noise_hz", config.tx_phase_noise_hz);
    add_jitter(faults, config, antennas, "tx_jitter_deg", config.tx_jitter_deg);
    return faults;
}

fault_list receiver_faults(const channel_config& config, size_t antennas)
{
    fault_list faults;
    add_offsets(faults, config, antennas, "rx_cfo_hz", config.rx_cfo_hz);
    add_phase_noise(faults, config, antennas, "rx_phase_noise_hz", config.rx_phase_noise_hz);
    add_jitter(faults, config, antennas, "rx_jitter_deg", config.rx_jitter_deg);
    add_iq_image(faults, config, antennas, "rx_iq_image_db", config.rx_iq_image_db);
    return faults;
}

} // namespace gr::ostbc
