// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "support/numbers.h"
#include "support/random.h"

#include <gnuradio/ostbc/channel_config.h>

#include <functional>
#include <string_view>

// Interference and the faults of real radios, as stages of the simulated channel. Only those
// that are switched on are made, so the others cost nothing. A stage works in place and keeps
// its own time, so its output does not depend on how the stream is cut.
namespace gr::ostbc {

//! The next samples of each antenna at one end of the link.
struct antenna_signals {
    gr_complex* const* samples;
    size_t count;
    //! The signal's mean amplitude on each antenna, to which the faults' levels refer.
    const std::vector<float>& level;

    size_t antennas() const { return level.size(); }
};

struct fault {
    using stage = std::function<void(const antenna_signals&)>;

    const char* setting; //!< the one that switches it on
    stage apply;
    //! Samples by which it delays the signal. Only at the transmitter does the model undo this.
    size_t latency = 0;
};

using fault_list = std::vector<fault>;

//! Between each antenna's gain and its amplifier.
fault_list transmitter_faults(const channel_config& config, size_t antennas);
//! What reaches the receive antennas besides the signal.
fault_list interference(const channel_config& config, size_t antennas);
//! After the interference and the noise.
fault_list receiver_faults(const channel_config& config, size_t antennas);

//! Each fault has its own random numbers, so that switching one on changes no other draw.
inline random_source fault_random(const channel_config& config, std::string_view setting,
                                  uint64_t index = 0)
{
    uint64_t key = 0;
    for (const char letter : setting)
        key = random_source{key, static_cast<uint64_t>(letter)}();
    return {config.seed, key, index};
}

inline void draw_phases(random_source& random, std::vector<gr_complex>& phasors)
{
    for (gr_complex& value : phasors)
        value = gr_complex(phasor(random.uniform()));
}

//! A phasor of unit size for each antenna.
inline std::vector<gr_complex> random_phases(const channel_config& config,
                                             std::string_view setting, size_t antennas)
{
    std::vector<gr_complex> phasors(antennas);
    random_source random = fault_random(config, setting);
    draw_phases(random, phasors);
    return phasors;
}

//! exp(2 pi j f n), a sample a call. In double precision its size drifts by 1e-4 in 1e12 calls.
class rotating_phasor
{
public:
    explicit rotating_phasor(double cycles_per_sample) : d_step(phasor(cycles_per_sample)) {}

    gr_complex operator()()
    {
        const gr_complex value(d_value);
        d_value *= d_step;
        return value;
    }

private:
    std::complex<double> d_step;
    std::complex<double> d_value = 1;
};

} // namespace gr::ostbc
