// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/pilot_estimator.h"

#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// A window shorter than this many pilots says that the channel changes from one to the next.
constexpr double fast_memory = 2;
// A prediction's error is at most 1.5 times an observation's noise. Beyond a few times that, a
// twentieth of the power is what a rotation by a tenth of a cycle between pilots leaves.
constexpr float noise_margin = 4;
constexpr float least_unexplained_share = 0.05f;

float weighted_energy(const captured_frame& frame)
{
    float sum = 0;
    for (const observation_series& series : frame.training)
        for (size_t n = 0; n < series.size(); n++)
            sum += series.weight(n) * energy(series.gains(n), series.width());
    return sum;
}

} // namespace

pilot_estimator::pilot_estimator(const waveform& layout, int rx_antennas)
    : d_layout(layout), d_rx_antennas(rx_antennas),
      d_rows(layout.training_order() * rx_antennas * layout.grid().band)
{
}

channel_estimator::motion pilot_estimator::fit(const captured_frame& frame)
{
    const double spacing = d_layout.row_spacing(frame.plan);
    double memory = INFINITY;
    float error = 0;
    float noise = 0;
    d_tracks.resize(frame.training.size());
    for (size_t n = 0; n < d_tracks.size(); n++) {
        d_tracks[n].smooth(frame.training[n], spacing);
        memory = std::min(memory, d_tracks[n].memory());
        error += d_tracks[n].prediction_error();
        noise += frame.training[n].size() * frame.training[n].width();
    }
    d_is_undersampled = error > noise_margin * noise &&
                        error > least_unexplained_share * weighted_energy(frame);
    if (std::isinf(memory))
        return motion::still;
    // Where each row is seen only once in several runs, so much is not known within one.
    return memory < fast_memory && spacing <= frame.plan.run_slots() ? motion::fast
                                                                     : motion::slow;
}

void pilot_estimator::response(double slot, gr_complex* gains)
{
    const size_t width = d_rows.size() / d_tracks.size();
    for (size_t n = 0; n < d_tracks.size(); n++)
        d_tracks[n].at(slot, &d_rows[n * width]);
    unmix_rows(d_layout, d_rx_antennas, d_rows.data(), gains);
}

void unmix_rows(const waveform& layout, int rx_antennas, gr_complex* rows, gr_complex* gains)
{
    const carrier_grid& grid = layout.grid();
    const size_t width = rx_antennas * grid.band;
    const size_t antennas = layout.antennas();
    walsh_transform(rows, layout.training_order(), width);
    scale(rows, std::sqrt(static_cast<float>(antennas)) / layout.training_order(),
          antennas * width, rows);
    for (int r = 0; r < rx_antennas; r++)
        for (size_t antenna = 0; antenna < antennas; antenna++, gains += grid.carriers)
            grid.pick_data(&rows[antenna * width + r * grid.band], gains);
}

void mix_rows(const waveform& layout, int rx_antennas, const gr_complex* gains,
              gr_complex* rows)
{
    const carrier_grid& grid = layout.grid();
    const size_t width = rx_antennas * grid.band;
    const size_t antennas = layout.antennas();
    for (int r = 0; r < rx_antennas; r++)
        for (size_t antenna = 0; antenna < antennas; antenna++, gains += grid.carriers)
            grid.fill_band(gains, &rows[antenna * width + r * grid.band]);
    scale(rows, 1 / std::sqrt(static_cast<float>(antennas)), antennas * width, rows);
    std::fill(rows + antennas * width, rows + layout.training_order() * width, 0);
    walsh_transform(rows, layout.training_order(), width);
}

} // namespace gr::ostbc
