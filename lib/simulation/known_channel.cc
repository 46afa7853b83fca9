// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/known_channel.h"

#include "modem/receive/pilot_estimator.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

namespace gr::ostbc {
namespace {

// Noise that is assumed where there is none, relative to the transmitter.
constexpr double least_noise = 1e-12;
// The training contradicts the truth if the gains' errors, a sum of k unit exponentials, pass
// k + 5 sqrt(k) + 10, which noise does less than once in a million frames.
constexpr double misfit_deviations = 5;
constexpr double misfit_margin = 10;
// The filters' own error: no misfit below this counts, however little noise there is.
constexpr double least_misfit = 1e-4;

class known_channel : public side_information
{
public:
    known_channel(channel_truth truth, double amplitude, const waveform& layout)
        : d_truth(std::move(truth)), d_amplitude(amplitude), d_layout(layout),
          d_taps(paths().length() * pairs()), d_kernel(paths().length()),
          d_is_incomplete(!d_truth.unmodelled.empty())
    {
    }

    link known_link() const override
    {
        return {d_truth.step, d_truth.cfo_cycles, std::max(d_truth.noise_power, least_noise),
                d_truth.dc};
    }

    std::vector<float> delay_power(size_t size) override
    {
        const size_t length = paths().length();
        paths().response(d_truth.start, d_taps.data());
        std::vector<float> power(size);
        for (size_t i = 0; i < d_taps.size(); i++)
            power[(size + length - 1 - i % length - paths().precursors()) % size] +=
                std::norm(d_taps[i]);
        return power;
    }

    // One gain for each antenna cannot describe the echoes of a single carrier.
    bool is_incomplete() const override
    {
        return d_is_incomplete || (d_layout.row_symbols() == 1 && paths().length() > 1);
    }

    motion fit(const captured_frame& frame) override
    {
        const bool has_payload = frame.plan.payload_codewords > 0;
        const modulation points = has_payload ? frame.header.payload_coding.points
                                              : frame_header::own_coding().points;
        d_frame = &frame;
        d_tx_gains.assign(d_truth.tx_gain.begin(), d_truth.tx_gain.end());
        for (gr_complex& gain : d_tx_gains)
            gain *= d_amplitude * d_layout.level(points) * frame.tuning.gain[0];
        // The header's level is that of a payload which is not yet known.
        d_is_incomplete |= calibrate(frame) && has_payload;
        return varies() ? motion::fast : motion::still;
    }

    void response(double slot, gr_complex* gains) override
    {
        const frame_tuning& tuning = d_frame->tuning;
        const carrier_grid& grid = d_layout.grid();
        const size_t length = paths().length();
        const double time = tuning.start + d_layout.slot_centre(slot);
        propagation::moment when = d_truth.start;
        when.sample += std::llround(std::max(0.0, time - d_truth.arrival) * d_truth.step) +
                       paths().precursors();
        paths().response(when, d_taps.data());

        const double carrier = d_truth.phase_cycles + d_truth.cfo_cycles * tuning.start;
        const double longest_delay =
            length - 1.0 - paths().precursors() - (tuning.start - d_frame->hint.found.start);
        for (size_t k = 0; k < grid.carriers; k++) {
            const double frequency = grid.frequency(k);
            std::fill(d_kernel.begin(), d_kernel.end(), 1);
            rotate(d_kernel.data(), length, frequency * longest_delay - carrier, -frequency,
                   d_kernel.data());
            for (size_t pair = 0; pair < pairs(); pair++)
                gains[pair * grid.carriers + k] =
                    inner(&d_taps[pair * length], d_kernel.data(), length) *
                    d_tx_gains[pair % d_tx_gains.size()];
        }
    }

private:
    const propagation& paths() const { return *d_truth.paths; }
    size_t pairs() const { return paths().rx_antennas() * paths().tx_antennas(); }
    bool varies() const { return paths().hold_samples() != 0; }

    //! For each transmit antenna: the training's error along its paths, and their energy.
    struct misfit {
        gr_complex match = 0;
        float strength = 0;
    };

    //! \p errors is [rx][band] of one Walsh row.
    void add_misfits(const gr_complex* errors, const gr_complex* gains, size_t row,
                     float weight, std::vector<misfit>& misfits) const
    {
        const carrier_grid& grid = d_layout.grid();
        const float share = 1 / std::sqrt(static_cast<float>(misfits.size()));
        std::vector<gr_complex> data(grid.carriers);
        for (int r = 0; r < paths().rx_antennas(); r++) {
            grid.pick_data(errors + r * grid.band, data.data());
            for (size_t t = 0; t < misfits.size(); t++, gains += grid.carriers) {
                misfits[t].match +=
                    inner(data.data(), gains, grid.carriers) * (weight * share * walsh(t, row));
                misfits[t].strength += energy(gains, grid.carriers) * weight * share * share;
            }
        }
    }

    //! Corrects each transmit antenna's gain, if the training shows beyond doubt that it must.
    bool calibrate(const captured_frame& frame)
    {
        const size_t row_size = frame.rx_antennas() * d_layout.grid().band;
        const size_t rows_in_series = frame.training[0].width() / row_size;
        // Only a whole set of rows tells the antennas apart, so each gets the same weight.
        size_t count = varies() ? 1 : SIZE_MAX;
        for (const observation_series& series : frame.training)
            count = std::min(count, series.size());
        if (rows_in_series == d_layout.training_order() && varies())
            count = std::min(preamble_periods, frame.training[0].size());

        std::vector<gr_complex> gains(pairs() * d_layout.row_symbols());
        std::vector<gr_complex> expected(d_layout.training_order() * row_size);
        std::vector<gr_complex> errors(row_size);
        std::vector<misfit> misfits(d_tx_gains.size());
        for (size_t row = 0; row < d_layout.training_order(); row += rows_in_series) {
            const observation_series& series = frame.training[row / rows_in_series];
            for (size_t n = 0; n < count; n++) {
                if (varies() || row + n == 0) {
                    response(series.times()[n], gains.data());
                    mix_rows(d_layout, frame.rx_antennas(), gains.data(), expected.data());
                }
                for (size_t own = 0; own < rows_in_series; own++) {
                    blend(series.gains(n) + own * row_size, 1,
                          &expected[(row + own) * row_size], -1, row_size, errors.data());
                    add_misfits(errors.data(), gains.data(), row + own, series.weight(n),
                                misfits);
                }
            }
        }

        double evidence = 0;
        for (const misfit& own : misfits)
            if (own.strength > 0)
                evidence +=
                    std::norm(own.match) / own.strength / (1 + least_misfit * own.strength);
        const double freedom = misfits.size();
        if (!(evidence > freedom + misfit_deviations * std::sqrt(freedom) + misfit_margin))
            return false;
        for (size_t t = 0; t < misfits.size(); t++)
            if (misfits[t].strength > 0)
                d_tx_gains[t] *= 1.0f + misfits[t].match / misfits[t].strength;
        return true;
    }

    channel_truth d_truth;
    double d_amplitude;
    const waveform& d_layout;
    std::vector<gr_complex> d_taps;
    std::vector<gr_complex> d_kernel;
    bool d_is_incomplete;
    const captured_frame* d_frame = nullptr;
    std::vector<gr_complex> d_tx_gains;
};

} // namespace

void reveal(const channel_truth& truth, const modem_config& config, receiver& listener)
{
    if (config.ideal && truth.paths->tx_antennas() == listener.layout().antennas() &&
        truth.paths->rx_antennas() == listener.antennas())
        listener.expect(
            truth.arrival + config.padding_samples / truth.step,
            std::make_shared<known_channel>(truth, config.amplitude, listener.layout()));
}

} // namespace gr::ostbc
