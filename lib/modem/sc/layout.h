// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/waveform.h"

namespace gr::ostbc {

//! Slots in which antenna a sends chips[k] walsh(a, columns[k]) / sqrt(antennas).
struct training_block {
    std::vector<gr_complex> chips;
    std::vector<unsigned> columns;
    std::vector<std::vector<unsigned>> column_slots; //!< where each column occurs

    size_t size() const { return chips.size(); }
};

//! The single-carrier frame: preamble, header, then runs of codewords, each followed by pilots.
class sc_layout : public waveform
{
public:
    //! The pulse is cut off this many symbols each side of its centre.
    static constexpr size_t pulse_reach = 8;

    sc_layout(const code& c, const modem_config& config);

    std::unique_ptr<modulator> make_modulator() const override;
    std::unique_ptr<synchroniser> make_synchroniser(int rx_antennas) const override;

    size_t row_symbols() const override { return 1; }
    size_t burst_samples(const frame_plan& plan) const override;
    double samples_per_symbol() const override { return d_sps; }
    double level(modulation points) const override
    {
        return d_levels[static_cast<size_t>(points)];
    }
    double band_edge() const override { return (1 + d_rolloff) / (2 * d_sps); }
    period_shape preamble_shape() const override { return {d_sps, d_period.size()}; }
    double tuning_delay() const override { return pulse_reach * d_sps; }
    double slot_centre(double slot) const override { return slot * d_sps; }
    double row_spacing(const frame_plan& plan) const override { return plan.run_slots(); }
    size_t header_reach(unsigned version) const override;
    size_t look_back() const override;

    size_t sps() const { return d_sps; }
    double rolloff() const { return d_rolloff; }

    //! The pulse at \p oversampling times the sample rate; its square sums to sps() a phase.
    std::vector<float> pulse(size_t oversampling) const;

    const training_block& period() const { return d_period; }
    //! The pilots after run number \p run.
    const training_block& pilots(size_t run) const { return d_pilots[run % d_pilots.size()]; }

    size_t preamble_slots() const;
    size_t run_codewords() const { return d_run_codewords; }
    size_t run_slots() const { return d_run_codewords * slots() + d_pilots[0].size(); }

private:
    void place_training(frame_plan& plan) const override;

    size_t d_sps;
    double d_rolloff;
    training_block d_period;
    std::vector<training_block> d_pilots;
    size_t d_run_codewords;
    std::array<double, modulation_count> d_levels{};
};

} // namespace gr::ostbc
