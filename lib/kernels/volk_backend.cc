// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"
#include "kernels/encode.h"
#include "kernels/volk_calls.h"

#include <volk/volk.h>

#include <algorithm>

// VOLK works on contiguous rows, so a stream of codewords is transposed, a cacheful at a time.
namespace gr::ostbc {
namespace {

constexpr size_t row_width = 256;

//! Rows and their conjugates, from which any real-linear combination is VOLK calls.
class row_set
{
public:
    row_set(size_t rows, size_t most_width) : d_plain(rows * most_width), d_conjugate(d_plain)
    {
    }

    gr_complex* data() { return d_plain.data(); }

    //! Call once data() holds \p rows rows of \p width.
    void prepare(size_t rows, size_t width)
    {
        d_width = width;
        volk_32fc_conjugate_32fc(d_conjugate.data(), d_plain.data(), rows * width);
    }

    //! sum += of_real * Re(row) + of_imag * Im(row)
    void add_to(gr_complex* sum, size_t row, gr_complex of_real, gr_complex of_imag) const
    {
        const gr_complex turned = gr_complex(0, 1) * of_imag;
        add_conjugate(sum, &d_conjugate[row * d_width], (of_real - turned) / 2.0f);
        add_conjugate(sum, &d_plain[row * d_width], (of_real + turned) / 2.0f);
    }

private:
    void add_conjugate(gr_complex* sum, const gr_complex* row, gr_complex factor) const
    {
        if (factor != 0.0f)
            volk_add_conjugate(row, factor, d_width, sum);
    }

    volk::vector<gr_complex> d_plain;
    volk::vector<gr_complex> d_conjugate;
    size_t d_width = 0;
};

class volk_encoder : public encode_kernel
{
public:
    volk_encoder(const code_table& table, int vlen)
        : d_table(table), d_vlen(vlen), d_symbols(table.symbols, std::max(d_vlen, row_width)),
          d_slots(table.slots * row_width), d_terms_of(table.antennas)
    {
        for (const auto& t : table.terms)
            d_terms_of[t.antenna].push_back(t);
    }

    void encode(const gr_complex* x, size_t codewords, gr_complex* const* out) override
    {
        const size_t symbols = d_table.symbols;
        const size_t slots = d_table.slots;
        const size_t step = d_vlen == 1 ? row_width : 1;
        for (size_t first = 0; first < codewords; first += step) {
            const size_t width = std::min(step, codewords - first) * d_vlen;
            if (d_vlen == 1)
                transpose(x + first * symbols, width, symbols, d_symbols.data());
            else
                std::copy_n(x + first * symbols * d_vlen, symbols * d_vlen, d_symbols.data());
            d_symbols.prepare(symbols, width);
            for (int antenna = 0; antenna < d_table.antennas; antenna++) {
                gr_complex* target = out[antenna] + first * slots * d_vlen;
                gr_complex* rows = d_vlen == 1 ? d_slots.data() : target;
                std::fill_n(rows, slots * width, 0);
                for (const auto& t : d_terms_of[antenna])
                    d_symbols.add_to(rows + t.slot * width, t.symbol, t.of_real * d_table.scale,
                                     t.of_imag * d_table.scale);
                if (d_vlen == 1)
                    transpose(rows, slots, width, target);
            }
        }
    }

private:
    code_table d_table;
    size_t d_vlen;
    row_set d_symbols;
    volk::vector<gr_complex> d_slots;
    std::vector<std::vector<code_table::term>> d_terms_of;
};

class volk_combiner : public combine_kernel
{
public:
    volk_combiner(const code_table& table, int rx_antennas, int vlen)
        : combine_kernel(table, rx_antennas, vlen), d_slots(table.slots, row_width),
          d_symbols(table.symbols * row_width), d_scratch(std::max<size_t>(vlen, row_width)),
          d_product(1, d_scratch.size())
    {
    }

private:
    void combine_flat(const dense_map& weights, const gr_complex* const* y, size_t codewords,
                      gr_complex* x) override
    {
        const int slots = table().slots;
        const int symbols = table().symbols;
        for (size_t first = 0; first < codewords; first += row_width) {
            const size_t width = std::min(row_width, codewords - first);
            std::fill_n(d_symbols.begin(), symbols * width, 0);
            for (int r = 0; r < rx_antennas(); r++) {
                const auto pair = [&](int input, int symbol) {
                    return gr_complex(weights.weight(r, input, 2 * symbol),
                                      weights.weight(r, input, 2 * symbol + 1));
                };
                transpose(y[r] + first * slots, width, slots, d_slots.data());
                d_slots.prepare(slots, width);
                for (int symbol = 0; symbol < symbols; symbol++)
                    for (int slot = 0; slot < slots; slot++)
                        d_slots.add_to(&d_symbols[symbol * width], slot, pair(2 * slot, symbol),
                                       pair(2 * slot + 1, symbol));
            }
            transpose(d_symbols.data(), symbols, width, x + first * symbols);
        }
    }

    void combine_rows(const rows& codeword) override
    {
        const size_t width = codeword.width;
        std::fill_n(codeword.x, table().symbols * width, 0);
        for (int r = 0; r < rx_antennas(); r++)
            for (const auto& t : table().terms) {
                const gr_complex* h = codeword.h[r] + t.slot * codeword.h_slot_stride;
                volk_32fc_x2_multiply_conjugate_32fc(d_product.data(),
                                                     codeword.y[r] + t.slot * width,
                                                     h + t.antenna * width, width);
                d_product.prepare(1, width);
                d_product.add_to(codeword.x + t.symbol * width, 0,
                                 {t.of_real.real(), t.of_imag.real()},
                                 {t.of_real.imag(), t.of_imag.imag()});
            }
        find_gain(codeword);
        for (int symbol = 0; symbol < table().symbols; symbol++)
            for (size_t i = 0; i < width; i++) {
                gr_complex& x = codeword.x[symbol * width + i];
                x = codeword.gain[i] > 0 ? x * (table().scale / codeword.gain[i]) : 0;
            }
    }

    void find_gain(const rows& codeword)
    {
        const size_t width = codeword.width;
        const int channels = codeword.h_slot_stride ? table().slots : 1;
        float* gain = codeword.gain;
        std::fill_n(gain, width, 0);
        for (int r = 0; r < rx_antennas(); r++)
            for (int path = 0; path < channels * table().antennas; path++) {
                volk_32fc_magnitude_squared_32f(d_scratch.data(), codeword.h[r] + path * width,
                                                width);
                volk_32f_x2_add_32f(gain, gain, d_scratch.data(), width);
            }
        volk_32f_s32f_multiply_32f(gain, gain, table().gain / channels, width);
        std::replace_if(
            gain, gain + width, [](float g) { return !(g >= least_gain && g <= most_gain); },
            0);
    }

    row_set d_slots;
    volk::vector<gr_complex> d_symbols;
    volk::vector<float> d_scratch;
    row_set d_product;
};

} // namespace

std::unique_ptr<encode_kernel> make_volk_encoder(const code_table& table, int vlen)
{
    return std::make_unique<volk_encoder>(table, vlen);
}

std::unique_ptr<combine_kernel> make_volk_combiner(const code_table& table, int rx_antennas,
                                                   int vlen)
{
    return std::make_unique<volk_combiner>(table, rx_antennas, vlen);
}

} // namespace gr::ostbc
