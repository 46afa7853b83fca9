// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/frame_combiner.h"

#include "kernels/short_vectors.h"

#include <volk/volk.h>

namespace gr::ostbc {

frame_combiner::frame_combiner(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas)
{
    if (layout.grid().is_spread)
        d_inverse.emplace(layout.grid().carriers);
}

void frame_combiner::set_channel(const gr_complex* gains, modulation points)
{
    const size_t carriers = d_layout.grid().carriers;
    d_kernel = &d_kernels.get(d_layout, points, d_rx_antennas, carriers);
    d_kernel->set_channel(gains, carriers * d_rx_antennas * d_layout.antennas());
}

void frame_combiner::combine(const gr_complex* const* slots, size_t codewords, gr_complex* x,
                             float* gain)
{
    d_kernel->combine(slots, codewords, x, gain);
}

void frame_combiner::despread(gr_complex* x, float* gain, size_t count)
{
    for (size_t first = 0; d_inverse && first < count; first += d_layout.grid().carriers)
        despread_row(x + first, gain + first);
}

//! All symbols of the row then share one gain.
void frame_combiner::despread_row(gr_complex* x, float* gain)
{
    const size_t carriers = d_layout.grid().carriers;
    gr_complex* weighted = d_inverse->get_inbuf();
    for (size_t k = 0; k < carriers; k++) {
        const float error = 1 / (1 + gain[k]);
        weighted[k] = x[k] * (gain[k] * error);
        gain[k] = error;
    }
    float error = 0;
    volk_32f_accumulator_s32f(&error, gain, carriers);
    error /= carriers;
    const float bias = 1 - error;
    d_inverse->execute();
    scale(d_inverse->get_outbuf(),
          bias > 0 ? 1 / (bias * std::sqrt(static_cast<float>(carriers))) : 0, carriers, x);
    std::fill_n(gain, carriers, std::max(0.0f, bias / error));
}

void merge_copies(soft_symbols& symbols, size_t copies)
{
    const size_t count = symbols.x.size() / copies;
    for (size_t n = 0; copies > 1 && n < count; n++) {
        gr_complex sum = 0;
        float gain = 0;
        for (size_t at = n; at < symbols.x.size(); at += count) {
            sum += symbols.x[at] * symbols.gain[at];
            gain += symbols.gain[at];
        }
        symbols.x[n] = gain > 0 ? sum / gain : 0;
        symbols.gain[n] = gain;
    }
    symbols.resize(count);
}

} // namespace gr::ostbc
