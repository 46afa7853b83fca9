// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/encode.h"
#include "modem/ofdm/layout.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"

#include <gnuradio/fft/fft.h>

namespace gr::ostbc {
namespace {

class ofdm_modulator : public modulator
{
public:
    explicit ofdm_modulator(const ofdm_layout& layout)
        : modulator(
              layout.antennas(),
              std::max(layout.lead_in_samples(newest_frame_version) + layout.preamble_samples(),
                       (layout.run_blocks() * layout.slots() + 1) * layout.symbol_samples())),
          d_layout(layout), d_inverse(layout.fft_size()), d_spread(layout.block_symbols()),
          d_slots(make_buffers(layout.antennas(), layout.slots() * layout.carriers()))
    {
        if (layout.is_spread())
            d_spreader.emplace(layout.carriers());
        const auto chirp = make_chirp(layout.band() * layout.period() / layout.fft_size());
        d_period = training_symbol(chirp, layout.fft_size() / layout.period());
        d_period.resize(layout.period());
        auto falling = layout.chirp();
        volk_32fc_conjugate_32fc(falling.data(), falling.data(), falling.size());
        d_training = {training_symbol(layout.chirp(), 1), training_symbol(falling, 1)};
        // Negating the odd carriers is a cyclic delay of half the symbol.
        d_alternating = d_training[0];
        std::rotate(d_alternating.begin(), d_alternating.begin() + layout.fft_size() / 2,
                    d_alternating.end());
    }

    void begin(const frame_symbols& frame, const std::vector<float>& gains,
               float limit) override
    {
        d_frame = &frame;
        d_gains = gains;
        d_limit = limit;
        d_step = 0;
    }

    size_t next() override
    {
        d_filled = 0;
        size_t step = d_step++;
        if (step-- == 0) {
            add_preamble();
        } else if (step < d_layout.training_groups()) {
            for (size_t n = 0; n < ofdm_layout::group_symbols; n++)
                add_training(d_training[n % 2], step, 0);
        } else if (step -= d_layout.training_groups(); step < d_frame->plan.header_codewords) {
            add_block(
                &d_frame->header[step * d_layout.block_symbols() % d_frame->header.size()],
                modulation::qpsk);
        } else {
            add_run(step - d_frame->plan.header_codewords);
        }
        for (auto& samples : d_piece) {
            auto* parts = reinterpret_cast<float*>(samples.data());
            const float limit = d_limit;
            std::transform(parts, parts + 2 * d_filled, parts,
                           [=](float v) { return std::min(limit, std::max(-limit, v)); });
        }
        return d_filled;
    }

private:
    //! Values on every \p spacing-th carrier about DC, in time, at an antenna's share of the
    //! power.
    volk::vector<gr_complex> training_symbol(const volk::vector<gr_complex>& values,
                                             size_t spacing)
    {
        const size_t size = d_layout.fft_size();
        std::fill_n(d_inverse.get_inbuf(), size, 0);
        for (size_t k = 0; k < values.size(); k++)
            d_inverse.get_inbuf()[((k - values.size() / 2) * spacing) % size] =
                values[k] / std::sqrt(static_cast<float>(values.size() * d_layout.antennas()));
        d_inverse.execute();
        std::fill_n(d_inverse.get_inbuf(), size, 0);
        return {d_inverse.get_outbuf(), d_inverse.get_outbuf() + size};
    }

    static gr_complex* scale_into(const gr_complex* in, size_t count, float gain,
                                  gr_complex* out)
    {
        return std::transform(in, in + count, out, [=](gr_complex x) { return x * gain; });
    }

    void write_symbol(const gr_complex* samples, float gain, gr_complex* out) const
    {
        const size_t size = d_layout.fft_size();
        scale_into(
            samples, size, gain,
            scale_into(samples + size - d_layout.prefix(), d_layout.prefix(), gain, out));
    }

    void add_preamble()
    {
        for (size_t antenna = 0; antenna < d_piece.size(); antenna++) {
            const size_t shift = antenna * d_period.size() / d_layout.training_order();
            gr_complex* out = d_piece[antenna].data();
            const auto add_period = [&](float sign) {
                out = scale_into(d_period.data() + shift, d_period.size() - shift,
                                 sign * d_gains[antenna], out);
                out = scale_into(d_period.data(), shift, sign * d_gains[antenna], out);
            };
            std::for_each_n(lead_in_signs.begin(), lead_in_periods(d_frame->plan.version),
                            add_period);
            std::for_each(period_signs.begin(), period_signs.end(), add_period);
        }
        d_filled =
            d_layout.lead_in_samples(d_frame->plan.version) + d_layout.preamble_samples();
    }

    //! The odd carriers get the signs of \p row XOR \p odd_carrier_row.
    void add_training(const volk::vector<gr_complex>& symbol, size_t row,
                      size_t odd_carrier_row)
    {
        for (size_t antenna = 0; antenna < d_piece.size(); antenna++)
            write_symbol((walsh(antenna, odd_carrier_row) < 0 ? d_alternating : symbol).data(),
                         d_gains[antenna] * walsh(antenna, row), &d_piece[antenna][d_filled]);
        d_filled += d_layout.symbol_samples();
    }

    void add_run(size_t run)
    {
        const size_t first = run * d_layout.run_blocks();
        const size_t end = std::min(first + d_layout.run_blocks(),
                                    d_frame->payload.size() / d_layout.block_symbols());
        for (size_t block = first; block < end; block++) {
            add_block(&d_frame->payload[block * d_layout.block_symbols()], d_frame->points);
            for (size_t antenna = 0; antenna < d_slots.size(); antenna++)
                d_symbol_power[antenna].add(d_slots[antenna].data(), d_slots[antenna].size(),
                                            INFINITY);
        }
        if (first < end)
            add_training(d_training[0], run, d_layout.odd_carrier_row(d_frame->plan.version));
    }

    void add_block(const gr_complex* symbols, modulation points)
    {
        const size_t carriers = d_layout.carriers();
        const float unitary = 1 / std::sqrt(static_cast<float>(carriers));
        for (size_t first = 0; d_spreader && first < d_spread.size(); first += carriers) {
            std::copy_n(symbols + first, carriers, d_spreader->get_inbuf());
            d_spreader->execute();
            scale_into(d_spreader->get_outbuf(), carriers, unitary, &d_spread[first]);
        }
        d_encoders.get(d_layout, points, carriers)
            .encode(d_spreader ? d_spread.data() : symbols, 1, writing(d_slots).get());

        const size_t below_dc = d_layout.band() / 2;
        gr_complex* bins = d_inverse.get_inbuf();
        for (size_t slot = 0; slot < d_layout.slots();
             slot++, d_filled += d_layout.symbol_samples())
            for (size_t antenna = 0; antenna < d_piece.size(); antenna++) {
                const gr_complex* values = &d_slots[antenna][slot * carriers];
                std::copy_n(values, below_dc, bins + d_layout.fft_size() - below_dc);
                std::copy(values + below_dc, values + carriers, bins + !d_spreader);
                d_inverse.execute();
                write_symbol(d_inverse.get_outbuf(), d_gains[antenna] * unitary,
                             &d_piece[antenna][d_filled]);
            }
    }

    const ofdm_layout& d_layout;
    fft::fft_complex_rev d_inverse; //!< its unused bins stay zero
    std::optional<fft::fft_complex_fwd> d_spreader;
    kernel_cache<encode_kernel> d_encoders;
    volk::vector<gr_complex> d_period;
    std::array<volk::vector<gr_complex>, 2> d_training;
    volk::vector<gr_complex> d_alternating; //!< the rising chirp with its odd carriers negated
    volk::vector<gr_complex> d_spread;
    stream_buffers d_slots;

    const frame_symbols* d_frame = nullptr;
    std::vector<float> d_gains;
    float d_limit = 1;
    size_t d_step = 0;
    size_t d_filled = 0;
};

} // namespace

std::unique_ptr<modulator> ofdm_layout::make_modulator() const
{
    return std::make_unique<ofdm_modulator>(*this);
}

} // namespace gr::ostbc
