// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/encode.h"
#include "kernels/filter.h"
#include "modem/sc/layout.h"
#include "modem/sequences.h"
#include "support/numbers.h"

namespace gr::ostbc {
namespace {

constexpr size_t pulse_slots = 2 * sc_layout::pulse_reach + 1;
constexpr size_t slot_history = pulse_slots - 1;

class sc_modulator : public modulator
{
public:
    sc_modulator(const sc_layout& layout, size_t most_slots)
        : modulator(layout.antennas(), most_slots * layout.sps()), d_layout(layout),
          d_pulse(layout.pulse(1)),
          d_slots(make_buffers(layout.antennas(), slot_history + most_slots)),
          d_taps(layout.antennas() * layout.sps() * pulse_slots),
          d_phases(make_buffers(layout.sps(), most_slots))
    {
        d_pulse.resize(pulse_slots * layout.sps());
    }

    void begin(const frame_symbols& frame, const std::vector<float>& gains, float) override
    {
        d_frame = &frame;
        d_run = 0;
        d_started = false;
        auto tap = d_taps.begin();
        for (size_t antenna = 0; antenna < gains.size(); antenna++) {
            std::fill_n(d_slots[antenna].begin(), slot_history, 0);
            for (size_t phase = 0; phase < d_layout.sps(); phase++)
                for (size_t k = pulse_slots; k-- > 0;)
                    *tap++ = gains[antenna] * d_pulse[k * d_layout.sps() + phase];
        }
    }

    size_t next() override
    {
        const size_t codewords = d_frame->payload.size() / d_layout.symbols();
        const size_t runs = ceil_div(codewords, d_layout.run_codewords());
        d_filled = 0;
        if (!std::exchange(d_started, true)) {
            const unsigned version = d_frame->plan.version;
            for (size_t n = 0; n < lead_in_periods(version); n++)
                add_training(d_layout.period(), lead_in_signs[n]);
            for (const float sign : period_signs)
                add_training(d_layout.period(), sign);
            for (size_t copy = 0; copy < d_layout.header_copies(version); copy++)
                add_codewords(d_frame->header.data(),
                              d_frame->header.size() / d_layout.symbols(), modulation::qpsk);
            return shape();
        }
        while (d_run < runs && slot_history + d_filled + d_layout.run_slots() + slot_history <=
                                   d_slots[0].size()) {
            const size_t first = d_run * d_layout.run_codewords();
            const size_t start = d_filled;
            add_codewords(&d_frame->payload[first * d_layout.symbols()],
                          std::min(d_layout.run_codewords(), codewords - first),
                          d_frame->points);
            for (size_t antenna = 0; antenna < d_slots.size(); antenna++)
                d_symbol_power[antenna].add(&d_slots[antenna][slot_history + start],
                                            d_filled - start, INFINITY);
            add_training(d_layout.pilots(d_run), 1);
            if (++d_run == runs) {
                for (auto& slots : d_slots)
                    std::fill_n(&slots[slot_history + d_filled], slot_history, 0);
                d_filled += slot_history;
            }
        }
        return shape();
    }

private:
    void add_training(const training_block& block, float sign)
    {
        const float amplitude = sign / std::sqrt(static_cast<float>(d_slots.size()));
        for (size_t antenna = 0; antenna < d_slots.size(); antenna++) {
            gr_complex* slots = &d_slots[antenna][slot_history + d_filled];
            for (size_t k = 0; k < block.size(); k++)
                slots[k] = block.chips[k] * (amplitude * walsh(antenna, block.columns[k]));
        }
        d_filled += block.size();
    }

    void add_codewords(const gr_complex* symbols, size_t codewords, modulation points)
    {
        d_encoders.get(d_layout, points, 1)
            .encode(symbols, codewords, writing(d_slots, slot_history + d_filled).get());
        d_filled += codewords * d_layout.slots();
    }

    size_t shape()
    {
        const size_t sps = d_layout.sps();
        const float* taps = d_taps.data();
        for (size_t antenna = 0; antenna < d_slots.size() && d_filled; antenna++) {
            gr_complex* slots = d_slots[antenna].data();
            for (size_t phase = 0; phase < sps; phase++, taps += pulse_slots)
                filter_real(slots, taps, pulse_slots, d_filled, d_phases[phase].data());
            interleave(reading(d_phases).get(), sps, d_filled, d_piece[antenna].data());
            std::copy_n(slots + d_filled, slot_history, slots);
        }
        return d_filled * sps;
    }

    const sc_layout& d_layout;
    std::vector<float> d_pulse;
    kernel_cache<encode_kernel> d_encoders;
    stream_buffers d_slots;
    std::vector<float> d_taps; //!< [antenna][phase][slot]
    stream_buffers d_phases;

    const frame_symbols* d_frame = nullptr;
    bool d_started = false;
    size_t d_run = 0;
    size_t d_filled = 0;
};

} // namespace

std::unique_ptr<modulator> sc_layout::make_modulator() const
{
    const size_t opening_slots =
        lead_in_samples(newest_frame_version) / d_sps + plan(newest_frame_version).slots();
    return std::make_unique<sc_modulator>(
        *this, std::max(opening_slots, 4 * run_slots() + slot_history));
}

} // namespace gr::ostbc
