// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/modulator.h"

#include "kernels/encode.h"
#include "kernels/peaks.h"
#include "kernels/streams.h"
#include "modem/ofdm/distinct_entries.h"
#include "modem/ofdm/layout.h"
#include "modem/ofdm/symbol_shaper.h"
#include "modem/sequences.h"

namespace gr::ostbc {
namespace {

// With a straight ramp of this length, the ringing adds 0.15 dB to the peak; with 4, 0.4 dB.
// A longer one gains nothing more.
constexpr size_t longest_taper = 6;

//! What encodes the code blocks of one constellation.
struct block_encoder {
    block_encoder(const ofdm_layout& layout, modulation points)
        : entries(layout.table(points)),
          kernel(encode_kernel::make(entries.table, static_cast<int>(layout.carriers()),
                                     layout.kernels())),
          rows(entries.groups.size() * layout.carriers()), power(entries.groups.size())
    {
    }

    distinct_entries entries;
    std::unique_ptr<encode_kernel> kernel;
    volk::vector<gr_complex> rows;  //!< the carriers of each group's entry
    std::vector<power_tally> power; //!< of each group, in payloads
};

class ofdm_modulator : public modulator
{
public:
    explicit ofdm_modulator(const ofdm_layout& layout)
        : d_layout(layout), d_antennas(layout.antennas()),
          d_unitary(1 / std::sqrt(static_cast<float>(layout.carriers()))),
          d_data_shaper(layout.fft_size(), layout.carriers(), !layout.is_spread()),
          d_training_shaper(layout.fft_size(), layout.band(), false),
          d_spread(layout.block_symbols()), d_symbol(layout.symbol_samples()),
          d_mirrored(layout.symbol_samples())
    {
        if (layout.is_spread())
            d_spreader.emplace(layout.carriers());
        const size_t taper = std::min(3 * layout.prefix() / 8, longest_taper);
        for (size_t n = 1; n <= taper; n++)
            d_fade_in.push_back(static_cast<float>(n) / (taper + 1));
        d_run_on = make_buffers(layout.antennas(), taper);
        make_training();
    }

    void begin(const frame_symbols& frame, const burst_levels& levels) override
    {
        d_frame = &frame;
        d_levels = &levels;
        d_step = 0;
        if (levels.peaks.ceiling != d_peaks.ceiling ||
            levels.peaks.training_gain != d_peaks.training_gain) {
            d_peaks = levels.peaks;
            make_training();
        }
        for (auto& samples : d_run_on)
            std::fill(samples.begin(), samples.end(), 0);
    }

    size_t longest_piece() const override
    {
        return std::max(
            d_layout.lead_in_samples(newest_frame_version) + d_layout.preamble_samples(),
            std::max(d_layout.run_blocks() * d_layout.slots() + 1, ofdm_layout::group_symbols) *
                d_layout.symbol_samples());
    }

    size_t next(gr_complex* const* out) override
    {
        d_piece = out;
        d_filled = 0;
        size_t step = d_step++;
        if (step-- == 0) {
            add_preamble();
            taper(d_layout.period(), 0);
            return d_filled;
        }
        if (step < d_layout.training_groups()) {
            for (size_t n = 0; n < ofdm_layout::group_symbols; n++)
                add_training(d_training[n % 2], step, 0);
        } else if (step -= d_layout.training_groups(); step < d_frame->plan.header_codewords) {
            add_block(
                &d_frame->header[step * d_layout.block_symbols() % d_frame->header.size()],
                encoder_of(modulation::qpsk));
        } else {
            add_run(step - d_frame->plan.header_codewords);
        }
        taper(d_layout.symbol_samples(), d_layout.prefix());
        return d_filled;
    }

    std::vector<power_tally> symbol_power() const override
    {
        std::vector<power_tally> antennas(d_antennas);
        for (const auto& encoder : d_encoders)
            for (size_t group = 0; encoder && group < encoder->power.size(); group++)
                for (const auto& member : encoder->entries.groups[group])
                    antennas[member.antenna].add(encoder->power[group]);
        return antennas;
    }

    peak_trial try_ceiling(modulation points, float ceiling) override
    {
        block_encoder& encoder = encoder_of(points);
        const auto& groups = encoder.entries.groups;
        const size_t rows = ceil_div(trial_symbols, d_layout.carriers());
        const size_t blocks = ceil_div(rows, groups.size());
        const size_t stride = ceil_div(groups.size(), rows);
        const auto symbols = trial_data(points, blocks * d_layout.block_symbols());
        peak_trial trial;
        for (size_t block = 0; block < blocks; block++) {
            encode(&symbols[block * d_layout.block_symbols()], encoder);
            for (size_t group = 0; group < groups.size(); group += stride) {
                const gr_complex* row = &encoder.rows[group * d_layout.carriers()];
                std::copy_n(d_data_shaper.transform(row), d_layout.fft_size(), d_symbol.data());
                trial.add_stretch(d_symbol.data(),
                                  d_data_shaper.transform(row, ceiling / d_unitary),
                                  d_layout.fft_size(), groups[group].size());
                trial.peak_power = std::max<double>(
                    trial.peak_power, d_data_shaper.peak_power() * d_unitary * d_unitary);
            }
        }
        trial.limits = {ceiling, static_cast<float>(trial.useful_gain())};
        trial.peak_component = ceiling;
        trial.errors_stay_in_place = d_layout.is_spread();
        return trial;
    }

private:
    block_encoder& encoder_of(modulation points)
    {
        auto& encoder = d_encoders[static_cast<size_t>(points)];
        if (!encoder)
            encoder = std::make_unique<block_encoder>(d_layout, points);
        return *encoder;
    }

    //! \p scale is what the samples will be multiplied by.
    const gr_complex* shape(symbol_shaper& shaper, const gr_complex* values, float scale) const
    {
        return d_peaks.is_on() ? shaper.transform(values, d_peaks.ceiling / scale)
                               : shaper.transform(values);
    }

    //! Values on every \p spacing-th carrier about DC, in time, at an antenna's share of the
    //! power.
    volk::vector<gr_complex> training_period(const volk::vector<gr_complex>& values,
                                             size_t spacing)
    {
        volk::vector<gr_complex> band(d_layout.band());
        for (size_t k = 0; k < values.size(); k++)
            band[band.size() / 2 + (k - values.size() / 2) * spacing] =
                values[k] * d_peaks.training_gain /
                std::sqrt(static_cast<float>(values.size() * d_layout.antennas()));
        const gr_complex* samples = shape(d_training_shaper, band.data(), 1);
        return {samples, samples + d_layout.fft_size() / spacing};
    }

    void make_training()
    {
        const size_t spacing = d_layout.fft_size() / d_layout.period();
        d_period = training_period(make_chirp(d_layout.band() / spacing), spacing);
        auto falling = d_layout.chirp();
        for (gr_complex& value : falling)
            value = std::conj(value);
        d_training = {training_period(d_layout.chirp(), 1), training_period(falling, 1)};
        // Negating the odd carriers is a cyclic delay of half the symbol.
        d_alternating = d_training[0];
        std::rotate(d_alternating.begin(), d_alternating.begin() + d_layout.fft_size() / 2,
                    d_alternating.end());
        for (auto* symbol : {&d_training[0], &d_training[1], &d_alternating}) {
            add_prefix(symbol->data(), d_symbol);
            *symbol = d_symbol;
        }
    }

    void add_prefix(const gr_complex* period, volk::vector<gr_complex>& symbol) const
    {
        const gr_complex* end = period + d_layout.fft_size();
        std::copy(period, end, std::copy(end - d_layout.prefix(), end, symbol.data()));
    }

    void write(const gr_complex* samples, size_t count, gr_complex factor, size_t antenna,
               size_t at)
    {
        scale_and_limit(samples, count, factor * d_levels->gains[antenna], d_levels->limit,
                        &d_piece[antenna][at]);
    }

    void add_preamble()
    {
        const size_t size = d_period.size();
        const auto add_period = [&](float sign) {
            for (size_t antenna = 0; antenna < d_antennas; antenna++) {
                const size_t shift = antenna * size / d_layout.training_order();
                write(&d_period[shift], size - shift, sign, antenna, d_filled);
                if (shift > 0)
                    write(d_period.data(), shift, sign, antenna, d_filled + size - shift);
            }
            d_filled += size;
        };
        std::for_each_n(lead_in_signs.begin(), lead_in_periods(d_frame->plan.version),
                        add_period);
        std::for_each(period_signs.begin(), period_signs.end(), add_period);
    }

    //! The odd carriers get the signs of \p row XOR \p odd_carrier_row.
    void add_training(const volk::vector<gr_complex>& symbol, size_t row,
                      size_t odd_carrier_row)
    {
        for (size_t antenna = 0; antenna < d_antennas; antenna++)
            write((walsh(antenna, odd_carrier_row) < 0 ? d_alternating : symbol).data(),
                  symbol.size(), walsh(antenna, row), antenna, d_filled);
        d_filled += symbol.size();
    }

    void add_run(size_t run)
    {
        const size_t first = run * d_layout.run_blocks();
        const size_t end =
            std::min(first + d_layout.run_blocks(), d_frame->plan.payload_codewords);
        block_encoder& encoder = encoder_of(d_frame->points);
        for (size_t block = first; block < end; block++) {
            add_block(&d_frame->payload[block * d_layout.block_symbols()], encoder);
            for (size_t group = 0; group < encoder.power.size(); group++)
                tally_unclipped(&encoder.rows[group * d_layout.carriers()], d_layout.carriers(),
                                encoder.power[group]);
        }
        if (first < end)
            add_training(d_training[0], run, d_layout.odd_carrier_row(d_frame->plan.version));
    }

    void encode(const gr_complex* symbols, block_encoder& encoder)
    {
        const size_t carriers = d_layout.carriers();
        for (size_t first = 0; d_spreader && first < d_spread.size(); first += carriers) {
            std::copy_n(symbols + first, carriers, d_spreader->get_inbuf());
            d_spreader->execute();
            scale_and_limit(d_spreader->get_outbuf(), carriers, d_unitary, INFINITY,
                            &d_spread[first]);
        }
        gr_complex* rows = encoder.rows.data();
        encoder.kernel->encode(d_spreader ? d_spread.data() : symbols, 1, &rows);
    }

    //! Conjugating the carriers conjugates the symbol and reverses it about the prefix's end.
    void mirror(const gr_complex* period)
    {
        const size_t size = d_layout.fft_size();
        gr_complex* out = &d_mirrored[d_layout.prefix()];
        out[0] = std::conj(period[0]);
        for (size_t n = 1; n < size; n++)
            out[n] = std::conj(period[size - n]);
        std::copy_n(&d_mirrored[size], d_layout.prefix(), d_mirrored.data());
    }

    void add_block(const gr_complex* symbols, block_encoder& encoder)
    {
        encode(symbols, encoder);
        const size_t length = d_layout.symbol_samples();
        const gr_complex* row = encoder.rows.data();
        for (const auto& group : encoder.entries.groups) {
            const gr_complex* period = shape(d_data_shaper, row, d_unitary);
            add_prefix(period, d_symbol);
            if (std::any_of(group.begin(), group.end(), [](auto& m) { return m.conjugated; }))
                mirror(period);
            for (const auto& member : group)
                write((member.conjugated ? d_mirrored : d_symbol).data(), length,
                      member.factor * d_unitary, member.antenna,
                      d_filled + member.slot * length);
            row += d_layout.carriers();
        }
        d_filled += d_layout.slots() * length;
    }

    /*!
     * A jump from one symbol to the next rings in the radio's interpolator, well above a low
     * ceiling. So each symbol of the piece fades in while the one before runs on and fades out.
     * The densest constellations have a high ceiling, and more need of the whole prefix.
     */
    void taper(size_t length, size_t prefix)
    {
        if (!d_peaks.is_on() || d_frame->points >= modulation::qam64)
            return;
        const size_t count = d_fade_in.size();
        for (size_t antenna = 0; antenna < d_antennas; antenna++)
            for (size_t n = 0; n < count; n++) {
                const float share = d_fade_in[n];
                gr_complex before = d_run_on[antenna][n];
                gr_complex* samples = &d_piece[antenna][n];
                for (size_t start = 0; start < d_filled; start += length) {
                    const gr_complex runs_on = samples[start + prefix];
                    samples[start] = before + share * (samples[start] - before);
                    before = runs_on;
                }
                d_run_on[antenna][n] = before;
            }
    }

    const ofdm_layout& d_layout;
    size_t d_antennas;
    float d_unitary;
    symbol_shaper d_data_shaper;
    symbol_shaper d_training_shaper;
    std::optional<fft::fft_complex_fwd> d_spreader;
    std::array<std::unique_ptr<block_encoder>, modulation_count> d_encoders;
    std::vector<float> d_fade_in;

    peak_limits d_peaks; //!< for which the next three were made
    volk::vector<gr_complex> d_period;
    std::array<volk::vector<gr_complex>, 2> d_training;
    volk::vector<gr_complex> d_alternating; //!< the rising chirp with its odd carriers negated

    volk::vector<gr_complex> d_spread;
    volk::vector<gr_complex> d_symbol;
    volk::vector<gr_complex> d_mirrored;
    stream_buffers d_run_on; //!< how the last symbol would have gone on

    const frame_symbols* d_frame = nullptr;
    const burst_levels* d_levels = nullptr;
    gr_complex* const* d_piece = nullptr;
    size_t d_step = 0;
    size_t d_filled = 0;
};

} // namespace

std::unique_ptr<modulator> ofdm_layout::make_modulator() const
{
    return std::make_unique<ofdm_modulator>(*this);
}

} // namespace gr::ostbc
