// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"

#include "support/require.h"

#include <gnuradio/ostbc/limits.h>

#include <algorithm>

namespace gr::ostbc {
namespace {

constexpr size_t transposed_codewords = 32;

} // namespace

std::unique_ptr<combine_kernel> combine_kernel::make(const code_table& table, int rx_antennas,
                                                     int vlen, backend which)
{
    require_range("rx_antennas", rx_antennas, 1, limits::antennas);
    require_range("vlen", vlen, 1, limits::vlen);
    return (which == backend::volk ? make_volk_combiner
                                   : make_simd_combiner)(table, rx_antennas, vlen);
}

combine_kernel::combine_kernel(const code_table& table, int rx_antennas, int vlen)
    : d_table(table), d_rx_antennas(rx_antennas), d_vlen(vlen),
      d_weights(rx_antennas, table.slots, table.symbols), d_subcarrier_rows(rx_antennas),
      d_y_rows(rx_antennas), d_h_rows(rx_antennas),
      d_gain_row(std::max(d_vlen, transposed_codewords))
{
}

void combine_kernel::set_channel(const gr_complex* h, size_t size)
{
    const size_t paths = d_rx_antennas * d_table.antennas;
    require(size == paths || size == paths * d_vlen,
            "the channel has {} values, but {} receive by {} transmit antennas need {}{}", size,
            d_rx_antennas, d_table.antennas, paths,
            d_vlen > 1 ? ", or as many per subcarrier" : "");
    if (d_vlen == 1)
        return set_flat_channel(h);
    d_subcarrier_channel.resize(paths * d_vlen);
    if (size == paths)
        for (size_t path = 0; path < paths; path++)
            std::fill_n(&d_subcarrier_channel[path * d_vlen], d_vlen, h[path]);
    else
        std::copy_n(h, size, d_subcarrier_channel.begin());
    for (int r = 0; r < d_rx_antennas; r++)
        d_subcarrier_rows[r] = &d_subcarrier_channel[r * d_table.antennas * d_vlen];
}

void combine_kernel::set_flat_channel(const gr_complex* h)
{
    float energy = 0;
    for (int path = 0; path < d_rx_antennas * d_table.antennas; path++)
        energy += std::norm(h[path]);
    d_flat_gain = energy * d_table.gain;
    if (!(d_flat_gain >= least_gain && d_flat_gain <= most_gain)) {
        d_flat_gain = 0;
        return;
    }
    d_weights.clear();
    const float unbias = d_table.scale / d_flat_gain;
    for (int r = 0; r < d_rx_antennas; r++, h += d_table.antennas)
        for (const auto& t : d_table.terms) {
            // Re x is the inner product of y with a, and Im x that with b.
            const gr_complex path = h[t.antenna] * unbias;
            const gr_complex a = t.of_real * path;
            const gr_complex b = t.of_imag * path;
            d_weights.add(r, t.slot, t.symbol, {a.real(), b.real()}, {a.imag(), b.imag()});
        }
}

void combine_kernel::combine(const gr_complex* const* y, size_t codewords, gr_complex* x,
                             float* gain)
{
    if (!d_subcarrier_channel.empty())
        return combine_subcarriers(y, d_subcarrier_rows.data(), 0, codewords, x, gain);
    const size_t count = codewords * d_table.symbols * d_vlen;
    if (d_flat_gain > 0)
        combine_flat(d_weights, y, codewords, x);
    else
        std::fill_n(x, count, 0);
    if (gain)
        std::fill_n(gain, count, d_flat_gain);
}

void combine_kernel::combine(const gr_complex* const* y, const gr_complex* const* h,
                             size_t codewords, gr_complex* x, float* gain)
{
    if (d_vlen == 1)
        combine_samples(y, h, codewords, x, gain);
    else
        combine_subcarriers(y, h, d_table.antennas * d_vlen, codewords, x, gain);
}

void combine_kernel::combine_subcarriers(const gr_complex* const* y, const gr_complex* const* h,
                                         size_t h_item_stride, size_t codewords, gr_complex* x,
                                         float* gain)
{
    for (size_t n = 0; n < codewords; n++, x += d_table.symbols * d_vlen) {
        for (int r = 0; r < d_rx_antennas; r++) {
            d_y_rows[r] = y[r] + n * d_table.slots * d_vlen;
            d_h_rows[r] = h[r] + n * d_table.slots * h_item_stride;
        }
        combine_rows(
            {d_y_rows.data(), d_h_rows.data(), h_item_stride, d_vlen, x, d_gain_row.data()});
        for (int symbol = 0; gain && symbol < d_table.symbols; symbol++)
            gain = std::copy_n(d_gain_row.begin(), d_vlen, gain);
    }
}

void combine_kernel::combine_samples(const gr_complex* const* y, const gr_complex* const* h,
                                     size_t codewords, gr_complex* x, float* gain)
{
    const size_t slots = d_table.slots;
    const size_t paths = slots * d_table.antennas;
    const size_t symbols = d_table.symbols;
    d_transposed.resize(transposed_codewords * (d_rx_antennas * (slots + paths) + symbols));
    for (size_t first = 0; first < codewords; first += transposed_codewords) {
        const size_t width = std::min(transposed_codewords, codewords - first);
        gr_complex* free = d_transposed.data();
        for (int r = 0; r < d_rx_antennas; r++) {
            d_y_rows[r] = free;
            transpose(y[r] + first * slots, width, slots, free);
            d_h_rows[r] = free += slots * width;
            transpose(h[r] + first * paths, width, paths, free);
            free += paths * width;
        }
        combine_rows({d_y_rows.data(), d_h_rows.data(), d_table.antennas * width, width, free,
                      d_gain_row.data()});
        transpose(free, symbols, width, x + first * symbols);
        for (size_t n = 0; gain && n < width; n++)
            gain = std::fill_n(gain, symbols, d_gain_row[n]);
    }
}

} // namespace gr::ostbc
