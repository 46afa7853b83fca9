// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

namespace gr::ostbc {

/*!
 * \brief The OFDM frame: preamble, groups of training symbols, header, then runs of code
 * blocks, each followed by one training symbol.
 *
 * A code block is slots() OFDM symbols. Training covers a band of adjacent carriers, from all
 * antennas at once with the signs of one Walsh row. Data uses the same band, save DC unless it
 * is DFT-spread.
 */
class ofdm_layout : public waveform
{
public:
    ofdm_layout(const code& c, const modem_config& config, bool spread);

    std::unique_ptr<modulator> make_modulator() const override;
    std::unique_ptr<synchroniser> make_synchroniser(int rx_antennas) const override;

    size_t row_symbols() const override { return d_carriers; }
    size_t burst_samples(const frame_plan& plan) const override;
    double samples_per_symbol() const override { return 1.0 * d_fft_size / d_carriers; }
    double level(modulation points) const override
    {
        return d_levels[static_cast<size_t>(points)];
    }
    double band_edge() const override { return band() / 2.0 / d_fft_size; }
    period_shape preamble_shape() const override { return {1, d_period}; }
    double tuning_delay() const override { return 0; }
    double slot_centre(double slot) const override;
    double row_spacing(const frame_plan& plan) const override;
    size_t header_reach(unsigned version) const override;
    size_t look_back() const override { return 2 * symbol_samples(); }

    bool is_spread() const { return d_spread; }
    size_t fft_size() const { return d_fft_size; }
    size_t prefix() const { return d_prefix; }
    size_t symbol_samples() const { return d_fft_size + d_prefix; }
    size_t period() const { return d_period; }
    size_t preamble_samples() const;

    //! Carriers with data.
    size_t carriers() const { return d_carriers; }
    //! Carriers with training; number band() / 2 is DC.
    size_t band() const { return d_chirp.size(); }
    //! The rising chirp, one value a carrier. The falling one is its conjugate.
    const volk::vector<gr_complex>& chirp() const { return d_chirp; }

    //! A rising, a falling and a rising chirp, all with one Walsh row.
    static constexpr size_t group_symbols = 3;
    size_t training_groups() const { return std::max<size_t>(2, training_order()); }
    //! Pilots send their Walsh row XOR this on the odd carriers. In version 2 each pilot symbol
    //! so shows two rows, and a channel may move twice as fast.
    size_t odd_carrier_row(unsigned version) const
    {
        return version == 1 ? 0 : training_order() / 2;
    }
    size_t header_start() const { return group_symbols * training_groups(); }
    size_t block_symbols() const { return symbols() * d_carriers; }
    size_t run_blocks() const;

private:
    void place_training(frame_plan& plan) const override;

    bool d_spread;
    size_t d_fft_size;
    size_t d_prefix;
    size_t d_carriers;
    size_t d_period;
    volk::vector<gr_complex> d_chirp;
    std::array<double, modulation_count> d_levels{};
};

//! exp(j pi k^2 / count) for k from -(count / 2) up; in time its peak is 2.6 dB over its mean.
volk::vector<gr_complex> make_chirp(size_t count);

} // namespace gr::ostbc
