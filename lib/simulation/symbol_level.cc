// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/channel_model.h"
#include "kernels/combine.h"
#include "kernels/demap.h"
#include "kernels/encode.h"
#include "simulation/fading_kernels.h"
#include "simulation/sweep.h"
#include "support/numbers.h"
#include "support/require.h"

#include <volk/volk.h>

#include <optional>

namespace gr::ostbc::sweep {
namespace {

// Codewords side by side, which the kernels take for subcarriers, each with its own channel.
constexpr size_t width = 64;

enum stream_key : uint64_t { label_key = 32, fading_key, noise_key };

//! The share of a path's power that is scattered.
double scatter_of(const channel_config& channel)
{
    require_range("k_factor", channel.k_factor, 0, 1e12);
    const double shares[] = {0, 1, 1 / (1 + channel.k_factor)};
    return shares[require_choice("symbol-level fading", channel.fading,
                                 {"fixed", "rayleigh", "rician"})];
}

channel_model amplifier_of(const channel_config& channel)
{
    channel_config alone;
    alone.amplifier_saturation = channel.amplifier_saturation;
    alone.amplifier_smoothness = channel.amplifier_smoothness;
    return {1, 1, alone};
}

class symbol_link
{
public:
    symbol_link(const code& c, const constellation& points, int rx_antennas,
                const channel_config& channel)
        : d_table(c, true), d_points(points.points()),
          d_encoder(encode_kernel::make(d_table, width, backend::simd)),
          d_combiner(combine_kernel::make(d_table, rx_antennas, width, backend::simd)),
          d_demapper(points), d_scatter(scatter_of(channel)),
          d_noise_deviation(std::sqrt(channel.signal_power / db_to_power(channel.snr_db))),
          d_label_random{channel.seed, label_key}, d_fading({channel.seed, fading_key}),
          d_noise({channel.seed, noise_key}), d_labels(c.symbols() * width),
          d_symbols(d_labels.size()), d_soft(d_labels.size() * points.bits_per_symbol()),
          d_h(rx_antennas * c.antennas() * width),
          d_sent(make_buffers(c.antennas(), c.slots() * width)),
          d_received(make_buffers(rx_antennas, c.slots() * width)),
          d_amplified(c.slots() * width)
    {
        require(channel.snr_db >= -200, "snr_db must be at least -200, not {}", channel.snr_db);
        if (std::isfinite(channel.amplifier_saturation))
            d_amplifier.emplace(amplifier_of(channel));
    }

    //! Sends `width` codewords, and counts the errors of the first \p counted.
    void run(size_t counted, error_counts& counts)
    {
        draw_symbols();
        d_encoder->encode(d_symbols.data(), 1, writing(d_sent).get());
        const float gain = d_amplifier ? amplify() : 1;
        propagate();
        if (d_amplifier)
            for (gr_complex& path : d_h)
                path *= gain;
        d_combiner->set_channel(d_h.data(), d_h.size());
        d_combiner->combine(reading(d_received).get(), 1, d_symbols.data(), nullptr);
        d_demapper.soft_bits(d_symbols.data(), nullptr, d_symbols.size(), 1, d_soft.data());
        count_errors(counted, counts);
    }

private:
    void draw_symbols()
    {
        const size_t mask = d_points.size() - 1;
        for (size_t n = 0; n < d_labels.size(); n += 4) {
            const uint64_t word = d_label_random();
            for (size_t i = 0; i < 4; i++) {
                d_labels[n + i] = word >> (16 * i) & mask;
                d_symbols[n + i] = d_points[d_labels[n + i]];
            }
        }
    }

    //! Returns the linear part of the amplifiers' gain, which training would have found.
    float amplify()
    {
        gr_complex passed = 0;
        gr_complex offered = 0;
        for (auto& antenna : d_sent) {
            const gr_complex* in = antenna.data();
            gr_complex* out = d_amplified.data();
            d_amplifier->process(&in, antenna.size(), &out);
            gr_complex product;
            volk_32fc_x2_conjugate_dot_prod_32fc(&product, out, in, antenna.size());
            passed += product;
            volk_32fc_x2_conjugate_dot_prod_32fc(&product, in, in, antenna.size());
            offered += product;
            antenna.swap(d_amplified);
        }
        return passed.real() / offered.real();
    }

    void propagate()
    {
        d_fading.fill(d_h.data(), d_h.size(), std::sqrt(d_scatter), std::sqrt(1 - d_scatter));
        for (size_t r = 0; r < d_received.size(); r++) {
            d_noise.fill(d_received[r].data(), d_received[r].size(), d_noise_deviation);
            for (size_t first = 0; first < d_received[r].size(); first += width)
                add_paths(reading(d_sent, first).get(), &d_h[r * d_sent.size() * width],
                          d_sent.size(), width, &d_received[r][first]);
        }
    }

    void count_errors(size_t counted, error_counts& counts) const
    {
        const int bits = d_demapper.bits_per_symbol();
        std::array<uint32_t, width> errors{};
        for (size_t first = 0; first < d_labels.size(); first += width)
            for (int bit = 0; bit < bits; bit++) {
                const float* soft = &d_soft[first * bits + bit];
                for (size_t n = 0; n < width; n++)
                    errors[n] +=
                        (soft[n * bits] > 0) ^ (d_labels[first + n] >> (bits - 1 - bit) & 1);
            }
        error_counts sum = counts;
        for (size_t n = 0; n < counted; n++)
            sum.add_trial(d_table.symbols * bits, errors[n], errors[n] > 0);
        counts = sum;
    }

    code_table d_table;
    std::vector<gr_complex> d_points;
    std::unique_ptr<encode_kernel> d_encoder;
    std::unique_ptr<combine_kernel> d_combiner;
    demap_kernel d_demapper;
    std::optional<channel_model> d_amplifier;
    float d_scatter;
    float d_noise_deviation;

    random_source d_label_random;
    gaussian_rows d_fading;
    gaussian_rows d_noise;

    std::vector<uint32_t> d_labels;     //!< [symbol][width]
    volk::vector<gr_complex> d_symbols; //!< as sent, and then as combined
    volk::vector<float> d_soft;
    volk::vector<gr_complex> d_h; //!< [rx][antenna][width]
    stream_buffers d_sent;        //!< [slot][width]
    stream_buffers d_received;
    volk::vector<gr_complex> d_amplified;
};

} // namespace

error_counts symbol_errors(const code& c, const constellation& points, int rx_antennas,
                           const channel_config& channel, uint64_t codewords)
{
    symbol_link link(c, points, rx_antennas, channel);
    error_counts counts;
    while (counts.trials < codewords)
        link.run(std::min<uint64_t>(width, codewords - counts.trials), counts);
    return counts;
}

void amplify(const channel_config& channel, const gr_complex* x, size_t count, gr_complex* out)
{
    amplifier_of(channel).process(&x, count, &out);
}

} // namespace gr::ostbc::sweep
