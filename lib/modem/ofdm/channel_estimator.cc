// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/channel_estimator.h"

#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// Variances gained per sample: cycles of phase and samples of delay, and their rates.
constexpr double phase_wander = 1e-8;
constexpr double delay_wander = 1e-9;
constexpr double rate_wander = 1e-19;
// Looks in a row's reference: enough to be cleaner than the next, few enough to follow fading.
constexpr float longest_memory = 3;

} // namespace

ofdm_channel_estimator::ofdm_channel_estimator(const ofdm_layout& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas), d_size(rx_antennas * layout.band()),
      d_smoother(layout.fft_size(), layout.prefix()),
      d_rows(layout.training_order(),
             {channel_track(d_size), volk::vector<gr_complex>(d_size), 0}),
      d_scratch(d_rows.size() * d_size)
{
}

void ofdm_channel_estimator::begin(const ofdm_acquisition& acquired)
{
    d_smoother.choose(acquired.echo_reach(), acquired.snr());
    for (row_state& row : d_rows) {
        row.track.clear();
        row.weight = 0;
        std::fill(row.reference.begin(), row.reference.end(), 0);
    }
    for (size_t group = 0; group < d_layout.training_groups(); group++)
        add_look(acquired.look(group), ofdm_layout::group_symbols * group + 1, group,
                 ofdm_acquisition::look_weight);
}

void ofdm_channel_estimator::add_look(const gr_complex* carriers, double symbol, size_t row,
                                      float weight)
{
    row_state& state = d_rows[row % d_rows.size()];
    gr_complex* look = state.track.add(symbol, weight);
    for (size_t first = 0; first < d_size; first += d_layout.band())
        d_smoother.apply(carriers + first, d_layout.band(), look + first);
    const float share = weight / (state.weight + weight);
    blend(state.reference.data(), 1 - share, look, share, d_size, state.reference.data());
    state.weight = std::min(longest_memory, state.weight + weight);
}

void ofdm_channel_estimator::track(gr_complex* carriers, size_t symbol, size_t row,
                                   ofdm_tuning& tuning)
{
    const size_t band = d_layout.band();
    const double size = d_layout.fft_size();
    const double samples = d_layout.symbol_samples();
    const gr_complex* reference = d_rows[row % d_rows.size()].reference.data();
    std::fill_n(d_scratch.begin(), band, 0);
    for (size_t first = 0; first < d_size; first += band) {
        volk_32fc_x2_multiply_conjugate_32fc(carriers + first, carriers + first,
                                             d_layout.chirp().data(), band);
        for (size_t k = 0; k < band; k++)
            d_scratch[k] += carriers[first + k] * std::conj(reference[first + k]);
    }

    const double elapsed = symbol - std::exchange(tuning.drift_symbol, symbol);
    tuning.delay.advance(elapsed, delay_wander * samples, rate_wander * std::pow(samples, 3));
    tuning.phase.advance(elapsed, phase_wander * samples, rate_wander * std::pow(samples, 3));
    const double delay_before = tuning.delay.value;
    const double phase_before = tuning.phase.value;
    const phase_ramp ramp(d_scratch.data(), band);
    // A channel can cancel a row. Its products are then noise, with any angle at all.
    constexpr double noise_margin = 9;
    if (ramp.strength * ramp.strength > noise_margin * energy(reference, d_size)) {
        // Unit noise, and about as much again for the reference's own.
        const double variance = 1 / (4 * pi * pi);
        const double late = std::clamp(-ramp.slope_cycles * size, -1.0, 1.0);
        tuning.delay.correct(late, variance / ramp.leverage * size * size);
        tuning.phase.correct(ramp.cycles +
                                 (tuning.delay.value - delay_before) / size * ramp.centroid,
                             variance / ramp.strength);
    }

    const double slope = (tuning.delay.value - delay_before) / size;
    const size_t below_dc = band / 2;
    for (size_t first = 0; first < d_size; first += band)
        rotate(carriers + first, band, phase_before - tuning.phase.value - slope * below_dc,
               slope, carriers + first);
    add_look(carriers, symbol, row, 1);
}

void ofdm_channel_estimator::settle()
{
    for (row_state& row : d_rows)
        row.track.smooth(d_rows.size() * (d_layout.run_blocks() * d_layout.slots() + 1));
}

bool ofdm_channel_estimator::is_still() const
{
    return std::all_of(d_rows.begin(), d_rows.end(),
                       [](const row_state& row) { return std::isinf(row.track.memory()); });
}

void ofdm_channel_estimator::response(double symbol, gr_complex* gains)
{
    for (size_t row = 0; row < d_rows.size(); row++)
        d_rows[row].track.at(symbol, &d_scratch[row * d_size]);
    walsh_transform(d_scratch.data(), d_rows.size(), d_size);
    const size_t antennas = d_layout.antennas();
    volk_32fc_s32fc_multiply_32fc(d_scratch.data(), d_scratch.data(),
                                  std::sqrt(static_cast<float>(antennas)) / d_rows.size(),
                                  antennas * d_size);
    for (size_t r = 0; r < d_rx_antennas; r++)
        for (size_t antenna = 0; antenna < antennas; antenna++, gains += d_layout.carriers())
            d_layout.pick_data(&d_scratch[antenna * d_size + r * d_layout.band()], gains);
}

} // namespace gr::ostbc
