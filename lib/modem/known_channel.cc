// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/known_channel.h"

#include "modem/vector_math.h"

namespace gr::ostbc {

known_channel::known_channel(channel_truth truth, double amplitude)
    : d_truth(std::move(truth)), d_amplitude(amplitude)
{
}

std::vector<float> known_channel::delay_power(size_t size)
{
    const propagation& paths = *d_truth.paths;
    const size_t length = paths.length();
    d_taps.resize(length * paths.rx_antennas() * paths.tx_antennas());
    paths.response(d_truth.start, d_taps.data());
    std::vector<float> power(size);
    for (size_t i = 0; i < d_taps.size(); i++)
        power[(size + length - 1 - i % length - paths.precursors()) % size] +=
            std::norm(d_taps[i]);
    return power;
}

void known_channel::response(double time, double phase_time,
                             const std::vector<double>& frequencies, gr_complex* gains)
{
    const propagation& paths = *d_truth.paths;
    const size_t length = paths.length();
    const size_t pairs = paths.rx_antennas() * paths.tx_antennas();
    propagation::moment when = d_truth.start;
    when.sample +=
        std::llround(std::max(0.0, time - d_truth.arrival) * d_truth.step) + paths.precursors();
    d_taps.resize(pairs * length);
    paths.response(when, d_taps.data());

    const double carrier = d_truth.phase_cycles + d_truth.cfo_cycles * phase_time;
    const double longest_delay = length - 1.0 - paths.precursors();
    d_kernel.resize(length);
    for (size_t f = 0; f < frequencies.size(); f++) {
        std::fill(d_kernel.begin(), d_kernel.end(), static_cast<float>(d_amplitude));
        rotate(d_kernel.data(), length, frequencies[f] * longest_delay - carrier,
               -frequencies[f], d_kernel.data());
        for (size_t pair = 0; pair < pairs; pair++)
            gains[pair * frequencies.size() + f] =
                inner(&d_taps[pair * length], d_kernel.data(), length) *
                d_truth.tx_gain[pair % paths.tx_antennas()];
    }
}

} // namespace gr::ostbc
