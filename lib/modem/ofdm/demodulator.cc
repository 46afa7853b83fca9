// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"
#include "modem/known_channel.h"
#include "modem/ofdm/channel_estimator.h"
#include "modem/vector_math.h"

// Phase and delay are tracked as the samples come. The carriers are kept, so that the channel
// can be estimated from the training on both sides of each code block.
namespace gr::ostbc {
namespace {

class ofdm_demodulator : public demodulator
{
public:
    ofdm_demodulator(const ofdm_layout& layout, int rx_antennas)
        : d_layout(layout), d_rx_antennas(rx_antennas), d_front_end(layout),
          d_acquisition(layout, rx_antennas), d_estimator(layout, rx_antennas),
          d_data(make_buffers(rx_antennas,
                              layout.header_blocks() * layout.slots() * layout.carriers())),
          d_band(rx_antennas * layout.band()),
          d_channel(rx_antennas * layout.antennas() * layout.carriers())
    {
        d_tuning.dc.resize(rx_antennas);
        d_tuning.gain.resize(rx_antennas);
        if (layout.is_spread())
            d_despreader.emplace(layout.carriers());
        const int below_dc = layout.band() / 2;
        for (int k = -below_dc; d_frequencies.size() < layout.carriers(); k++)
            if (k != 0 || layout.is_spread())
                d_frequencies.push_back(1.0 * k / layout.fft_size());
    }

    bool acquire(const sample_window& window, const frame_hint& hint,
                 soft_symbols& header) override
    {
        d_known.reset();
        if (hint.truth) {
            tune_ideally(hint);
        } else {
            if (!d_acquisition.run(window, hint.found, d_front_end, d_tuning))
                return false;
            d_estimator.begin(d_acquisition);
            d_estimator.settle();
        }
        d_stored = 0;
        const size_t first = d_layout.header_start();
        for (d_symbol = first; d_symbol < d_layout.payload_start(); d_symbol++)
            store_symbol(window);
        header.resize(d_layout.header_symbols());
        load_channel(first + (d_layout.payload_start() - first - 1) / 2.0, modulation::qpsk);
        combine(0, d_layout.header_blocks(), modulation::qpsk, header);
        return true;
    }

    void begin_payload(size_t symbols, modulation points) override
    {
        d_points = points;
        d_blocks = symbols / d_layout.block_symbols();
        d_frame_symbols = d_layout.frame_symbols(symbols);
        d_stored = 0;
        for (auto& data : d_data)
            data.resize(
                std::max(data.size(), d_blocks * d_layout.slots() * d_layout.carriers()));
        if (d_known)
            d_known->set_amplitude(d_layout.amplitude() * d_layout.level(points));
    }

    bool advance(const sample_window& window, int64_t limit) override
    {
        const size_t run_symbols = d_layout.run_blocks() * d_layout.slots() + 1;
        for (; d_symbol < d_frame_symbols; d_symbol++) {
            if (d_front_end.first_sample(d_tuning, d_symbol) +
                    static_cast<int64_t>(d_layout.fft_size()) >
                limit)
                return false;
            const size_t place = d_symbol - d_layout.payload_start();
            if ((place + 1) % run_symbols && d_symbol + 1 < d_frame_symbols) {
                store_symbol(window);
            } else if (!d_known) {
                transform(window);
                d_estimator.track(d_band.data(), d_symbol, place / run_symbols, d_tuning);
            }
        }
        return true;
    }

    void equalise(soft_symbols& payload, frame_measurements& measured) override
    {
        if (!d_known)
            d_estimator.settle();
        const bool moves = d_known ? d_known->varies() : !d_estimator.is_still();
        const size_t run = d_layout.run_blocks();
        payload.resize(d_blocks * d_layout.block_symbols());
        for (size_t block = 0; block < d_blocks; block += run) {
            const size_t count = std::min(run, d_blocks - block);
            const size_t first =
                d_layout.payload_start() + block * d_layout.slots() + block / run;
            if (moves || block == 0)
                load_channel(first + (count * d_layout.slots() - 1) / 2.0, d_points);
            combine(block, count, d_points, payload);
        }
        report(measured);
    }

private:
    void tune_ideally(const frame_hint& hint)
    {
        const channel_truth& truth = *hint.truth;
        d_known.emplace(truth, d_layout.amplitude() * d_layout.level(modulation::qpsk));
        d_known_delay =
            best_window(d_known->delay_power(d_layout.fft_size()), d_layout.prefix());
        d_tuning.start = hint.found.start + d_known_delay;
        d_tuning.cfo_cycles = truth.cfo_cycles;
        std::fill(d_tuning.dc.begin(), d_tuning.dc.end(), truth.dc);
        std::fill(d_tuning.gain.begin(), d_tuning.gain.end(),
                  std::sqrt(d_layout.samples_per_symbol() / d_known->noise_power()));
        const double stretch = 1 / truth.step - 1;
        d_tuning.delay = {stretch *
                              (d_layout.preamble_samples() + d_layout.symbol_samples() / 2.0),
                          stretch * d_layout.symbol_samples()};
        d_tuning.phase = {};
        d_tuning.drift_symbol = 0;
    }

    void transform(const sample_window& window)
    {
        d_front_end.transform(window, d_tuning, d_symbol, d_layout.band(), d_band.data());
    }

    void store_symbol(const sample_window& window)
    {
        transform(window);
        for (int r = 0; r < d_rx_antennas; r++)
            d_layout.pick_data(&d_band[r * d_layout.band()], &d_data[r][d_stored]);
        d_stored += d_layout.carriers();
    }

    void find_channel(double symbol)
    {
        if (!d_known)
            return d_estimator.response(symbol, d_channel.data());
        const double time = d_tuning.start + d_layout.preamble_samples() +
                            (symbol + 0.5) * d_layout.symbol_samples();
        d_known->response(time, d_tuning.start, d_frequencies, d_channel.data());
        advance_channel(d_known_delay);
        volk_32fc_s32fc_multiply_32fc(d_channel.data(), d_channel.data(), d_tuning.gain[0],
                                      d_channel.size());
    }

    //! Makes all paths of d_channel earlier by so many samples.
    void advance_channel(double samples)
    {
        const size_t carriers = d_layout.carriers();
        for (size_t k = 0; k < carriers; k++)
            d_band[k] = turn(d_frequencies[k] * samples);
        for (size_t first = 0; first < d_channel.size(); first += carriers)
            volk_32fc_x2_multiply_32fc(&d_channel[first], &d_channel[first], d_band.data(),
                                       carriers);
    }

    combine_kernel& combiner(modulation points)
    {
        return d_combiners.get(d_layout, points, d_rx_antennas, d_layout.carriers());
    }

    void load_channel(double symbol, modulation points)
    {
        find_channel(symbol);
        combiner(points).set_channel(d_channel.data(), d_channel.size());
    }

    void combine(size_t block, size_t count, modulation points, soft_symbols& out)
    {
        const size_t carriers = d_layout.carriers();
        const size_t first = block * d_layout.block_symbols();
        combiner(points).combine(reading(d_data, block * d_layout.slots() * carriers).get(),
                                 count, &out.x[first], &out.gain[first]);
        for (size_t row = 0; d_despreader && row < count * d_layout.symbols(); row++)
            despread(&out.x[first + row * carriers], &out.gain[first + row * carriers]);
    }

    //! MMSE equalisation and the inverse DFT. All symbols of the row then share one gain.
    void despread(gr_complex* x, float* gain)
    {
        const size_t carriers = d_layout.carriers();
        gr_complex* weighted = d_despreader->get_inbuf();
        for (size_t k = 0; k < carriers; k++) {
            const float error = 1 / (1 + gain[k]);
            weighted[k] = x[k] * (gain[k] * error);
            gain[k] = error;
        }
        float error = 0;
        volk_32f_accumulator_s32f(&error, gain, carriers);
        error /= carriers;
        const float bias = 1 - error;
        d_despreader->execute();
        volk_32fc_s32fc_multiply_32fc(
            x, d_despreader->get_outbuf(),
            bias > 0 ? 1 / (bias * std::sqrt(static_cast<float>(carriers))) : 0, carriers);
        std::fill_n(gain, carriers, std::max(0.0f, bias / error));
    }

    void report(frame_measurements& measured)
    {
        const size_t carriers = d_layout.carriers();
        find_channel(d_layout.header_start() / 2.0);
        // The arrival is the echoes' centre of power, and the response is relative to it.
        const size_t half = d_layout.band() / 2;
        gr_complex slope = 0;
        for (size_t first = 0; first < d_channel.size(); first += carriers)
            slope += inner(&d_channel[first + 1], &d_channel[first], half - 1) +
                     inner(&d_channel[first + half + 1], &d_channel[first + half],
                           carriers - half - 1);
        const double delay = -cycles_of(slope) * d_layout.fft_size();
        advance_channel(delay);

        measured.arrival = d_tuning.start + delay;
        measured.cfo_cycles =
            d_tuning.cfo_cycles + d_tuning.phase.rate / d_layout.symbol_samples();
        measured.carriers = carriers;
        measured.take_channel(d_channel.data(), d_channel.size(), d_tuning.gain);
    }

    const ofdm_layout& d_layout;
    const int d_rx_antennas;
    std::vector<double> d_frequencies;
    ofdm_front_end d_front_end;
    ofdm_acquisition d_acquisition;
    ofdm_channel_estimator d_estimator;
    std::optional<fft::fft_complex_rev> d_despreader;
    kernel_cache<combine_kernel> d_combiners;

    ofdm_tuning d_tuning;
    std::optional<known_channel> d_known;
    double d_known_delay = 0;

    modulation d_points = modulation::qpsk;
    size_t d_blocks = 0;
    size_t d_frame_symbols = 0;
    size_t d_symbol = 0;
    size_t d_stored = 0;
    stream_buffers d_data; //!< [rx][data symbol][data carrier]
    volk::vector<gr_complex> d_band;
    volk::vector<gr_complex> d_channel;
};

} // namespace

std::unique_ptr<demodulator> ofdm_layout::make_demodulator(int rx_antennas) const
{
    return std::make_unique<ofdm_demodulator>(*this, rx_antennas);
}

} // namespace gr::ostbc
