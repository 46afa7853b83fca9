// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/codeword_fit.h"

#include "modem/vector_math.h"

#include <numeric>

namespace gr::ostbc {

codeword_fit::codeword_fit(const waveform& layout, int rx_antennas, size_t most_codewords)
    : d_layout(layout), d_rx_antennas(rx_antennas), d_carriers(layout.row_symbols()),
      d_spread(most_codewords * layout.symbols() * d_carriers),
      d_sent(make_buffers(layout.antennas(), most_codewords * layout.slots() * d_carriers)),
      d_energy(d_carriers), d_steadied(make_buffers(rx_antennas, d_sent[0].size())),
      d_residual(d_carriers), d_observed(d_carriers * rx_antennas * layout.antennas()),
      d_residual_power(d_carriers * rx_antennas)
{
    if (layout.grid().is_spread)
        d_spreader.emplace(d_carriers);
}

void codeword_fit::decide(const gr_complex* symbols, size_t codewords, modulation points,
                          float doubt)
{
    for (size_t row = 0; d_spreader && row < codewords * d_layout.symbols(); row++) {
        std::copy_n(symbols + row * d_carriers, d_carriers, d_spreader->get_inbuf());
        d_spreader->execute();
        volk_scale(d_spreader->get_outbuf(), 1 / std::sqrt(static_cast<float>(d_carriers)),
                   d_carriers, &d_spread[row * d_carriers]);
    }
    d_encoders.get(d_layout, points, d_carriers)
        .encode(d_spreader ? d_spread.data() : symbols, codewords, writing(d_sent).get());
    d_slots = codewords * d_layout.slots();
    d_doubt_energy = doubt * d_slots / d_layout.antennas();
    std::fill(d_energy.begin(), d_energy.end(), 0);
    for (size_t slot = 0; slot < d_slots; slot++)
        for (size_t k = 0; k < d_carriers; k++)
            d_energy[k] += std::norm(d_sent[0][slot * d_carriers + k]);
    d_weight = std::accumulate(d_energy.begin(), d_energy.end(), 0.0f) / d_carriers;
}

void codeword_fit::compare_slot(int r, size_t slot, const gr_complex* received,
                                const gr_complex* gains, const gr_complex* slopes)
{
    const size_t carriers = d_carriers;
    const size_t at = slot * carriers;
    gr_complex* steadied = &d_steadied[r][at];
    gr_complex* residual = d_residual.data();
    std::copy_n(received + at, carriers, steadied);
    const float from_middle = slot - (d_slots - 1) / 2.0f;
    for (size_t t = 0; slopes && t < d_sent.size(); t++, slopes += carriers) {
        const gr_complex* sent = &d_sent[t][at];
        for (size_t k = 0; k < carriers; k++)
            steadied[k] -= sent[k] * slopes[k] * from_middle;
    }
    std::copy_n(steadied, carriers, residual);
    for (size_t t = 0; t < d_sent.size(); t++, gains += carriers) {
        const gr_complex* sent = &d_sent[t][at];
        for (size_t k = 0; k < carriers; k++)
            residual[k] -= sent[k] * gains[k];
    }
    gr_complex* sums = &d_observed[r * d_sent.size() * carriers];
    for (size_t t = 0; t < d_sent.size(); t++, sums += carriers) {
        const gr_complex* sent = &d_sent[t][at];
        for (size_t k = 0; k < carriers; k++)
            sums[k] += std::conj(sent[k]) * residual[k];
    }
    for (size_t k = 0; k < carriers; k++)
        d_residual_power[r * carriers + k] += std::norm(residual[k]) / d_slots;
}

void codeword_fit::compare(const gr_complex* const* received, const gr_complex* gains,
                           const gr_complex* slopes)
{
    const size_t per_antenna = d_sent.size() * d_carriers;
    std::fill(d_observed.begin(), d_observed.end(), 0);
    std::fill(d_residual_power.begin(), d_residual_power.end(), 0);
    for (int r = 0; r < d_rx_antennas; r++)
        for (size_t slot = 0; slot < d_slots; slot++)
            compare_slot(r, slot, received[r], gains + r * per_antenna,
                         slopes ? slopes + r * per_antenna : nullptr);
    // With doubt this is a step of expectation-maximisation. A carrier on which little was sent
    // moves only part of the way, so that its noise does not swamp its neighbours.
    for (size_t first = 0; first < d_observed.size(); first += d_carriers)
        for (size_t k = 0; k < d_carriers; k++)
            d_observed[first + k] =
                gains[first + k] + (d_observed[first + k] - d_doubt_energy * gains[first + k]) /
                                       (std::max(d_energy[k], d_weight) + d_doubt_energy);
}

} // namespace gr::ostbc
