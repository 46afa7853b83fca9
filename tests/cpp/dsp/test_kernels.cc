// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/combine.h"
#include "kernels/demap.h"
#include "kernels/encode.h"
#include "kernels/power.h"

#include <gnuradio/ostbc/family.h>

#include <rapidcheck.h>

#include <algorithm>

namespace gr::ostbc::test {
namespace {

//! A code with a slot more, so that its codewords do not fill whole vectors.
code with_idle_slot(const code& c)
{
    const auto extended = [](matrices list) {
        for (matrix& m : list) {
            matrix taller(m.rows() + 1, m.cols());
            std::copy_n(m.data(), m.size(), taller.data());
            m = taller;
        }
        return list;
    };
    return code_from_matrices(extended(c.A()), extended(c.B()),
                              c.name() + " with an idle slot");
}

std::vector<code> all_shapes()
{
    const auto names = codes();
    std::vector<code> all(names.begin(), names.end());
    const code g8 = "G8";
    all.insert(all.end(),
               {code("G8", 5, {10, 20, 30, 40}), code("G4", 3, {0, 0, 0}),
                code("alamouti", 2, {30, 90}), code("siso", 1, {45}), with_idle_slot("siso"),
                with_idle_slot("alamouti"), with_idle_slot("G8"),
                construction2(family(g8.A(), g8.B())).to_code()});
    return all;
}

struct shape {
    code c;
    size_t codewords;
    size_t vlen;
    size_t rx;
    backend which;
    bool normalize;

    double scale() const { return normalize ? c.scale() : 1; }

    //! What one real unit of a symbol adds to the codeword, from the printed matrices.
    matrix unit(int symbol, exact value) const
    {
        std::vector<exact> x(c.symbols());
        x[symbol] = value * scale();
        return c.codeword(x);
    }
};

template <typename Check>
void for_any_shape(Check check)
{
    on_each_target([&] {
        for (const code& c : all_shapes())
            for (const backend which : {backend::simd, backend::volk})
                for (const auto& [codewords, vlen] :
                     std::vector<std::pair<size_t, size_t>>{{0, 1},
                                                            {1, 1},
                                                            {2, 1},
                                                            {3, 1},
                                                            {7, 1},
                                                            {37, 1},
                                                            {301, 1},
                                                            {2, 3},
                                                            {3, 13},
                                                            {2, 37}}) {
                    SCOPED_TRACE(c.name() + ", " + std::to_string(codewords) + " codewords");
                    check(shape{c, codewords, vlen, 1 + codewords % 3, which, codewords != 7});
                }
    });
}

void check_encode(const shape& s)
{
    const size_t symbols = s.c.symbols();
    const size_t slots = s.c.slots();
    const samples x = noise(1 + s.codewords * symbols * s.vlen, 1);
    std::vector out(s.c.antennas(), fenced<gr_complex>(s.codewords * slots * s.vlen));
    std::vector<gr_complex*> pointers(out.size());
    std::transform(out.begin(), out.end(), pointers.begin(), [](auto& o) { return o.data(); });
    encode_kernel::make({s.c, s.normalize}, s.vlen, s.which)
        ->encode(x.data() + 1, s.codewords, pointers.data());

    for (size_t n = 0; n < s.codewords; n++)
        for (size_t k = 0; k < s.vlen; k++) {
            std::vector<exact> group(symbols);
            for (size_t i = 0; i < symbols; i++)
                group[i] = x[1 + (n * symbols + i) * s.vlen + k];
            const matrix G = s.c.codeword(group);
            for (size_t t = 0; t < slots; t++)
                for (size_t a = 0; a < out.size(); a++)
                    ASSERT_LT(std::abs(exact(out[a][(n * slots + t) * s.vlen + k]) -
                                       G(t, a) * s.scale()),
                              3e-6);
        }
    for (const auto& o : out)
        ASSERT_TRUE(o.intact());
}

void check_combine(const shape& s, bool per_item)
{
    const size_t slots = s.c.slots();
    const size_t row = s.c.antennas() * s.vlen;
    const size_t items = s.codewords * slots;
    const size_t h_length = per_item ? items * row : row;
    const samples y = noise(1 + s.rx * items * s.vlen, 2);
    const samples h = noise(1 + s.rx * h_length, 3);
    std::vector<const gr_complex*> y_rows;
    std::vector<const gr_complex*> h_rows;
    for (size_t r = 0; r < s.rx; r++) {
        y_rows.push_back(y.data() + 1 + r * items * s.vlen);
        h_rows.push_back(h.data() + 1 + r * h_length);
    }
    fenced<gr_complex> x(s.codewords * s.c.symbols() * s.vlen);
    fenced<float> gain(s.codewords * s.c.symbols() * s.vlen);
    const auto kernel = combine_kernel::make({s.c, s.normalize}, s.rx, s.vlen, s.which);
    if (per_item) {
        kernel->combine(y_rows.data(), h_rows.data(), s.codewords, x.data(), gain.data());
    } else {
        kernel->set_channel(h_rows[0], s.rx * row);
        kernel->combine(y_rows.data(), s.codewords, x.data(), gain.data());
    }
    ASSERT_TRUE(x.intact() && gain.intact());

    for (int symbol = 0; symbol < s.c.symbols(); symbol++) {
        const matrix A = s.unit(symbol, 1);
        const matrix B = s.unit(symbol, {0, 1});
        double unit_gain = 0;
        for (size_t t = 0; t < slots; t++)
            unit_gain += std::norm(A(t, 0));
        for (size_t n = 0; n < s.codewords * s.vlen; n++) {
            const size_t k = n % s.vlen;
            exact sum = 0;
            double g = 0;
            for (size_t t = 0; t < slots; t++)
                for (size_t r = 0; r < s.rx; r++)
                    for (int a = 0; a < s.c.antennas(); a++) {
                        const size_t item = n / s.vlen * slots + t;
                        const exact path =
                            h_rows[r][(per_item ? item * row : 0) + a * s.vlen + k];
                        const exact got = y_rows[r][item * s.vlen + k];
                        sum += exact(std::real(std::conj(A(t, a) * path) * got),
                                     std::real(std::conj(B(t, a) * path) * got));
                        g += unit_gain * std::norm(path) / slots;
                    }
            const size_t place = (n / s.vlen * s.c.symbols() + symbol) * s.vlen + k;
            ASSERT_NEAR(gain[place], g, 1e-5 * g);
            ASSERT_LT(std::abs(exact(x[place]) - sum / g), 1e-5 / std::sqrt(g));
        }
    }
}

TEST(encode, agrees_with_the_codeword_in_double_precision) { for_any_shape(check_encode); }

TEST(combine, agrees_with_the_trace_formula_on_a_fixed_channel)
{
    for_any_shape([](const shape& s) { check_combine(s, false); });
}

TEST(combine, agrees_with_the_trace_formula_on_a_channel_per_item)
{
    for_any_shape([](const shape& s) { check_combine(s, true); });
}

TEST(encode, a_unit_code_is_sign_flips_and_sums_with_one_final_scale)
{
    on_each_target([] {
        for (const code& c : {code("G8"), code("H8"), code("G4", 4, {0, 0, 0})}) {
            const samples x = noise(c.symbols(), 4);
            const matrix G = c.codeword({x.begin(), x.end()});
            const auto out = c.encode(x);
            for (int t = 0; t < c.slots(); t++)
                for (int a = 0; a < c.antennas(); a++)
                    ASSERT_EQ(out[a][t], gr_complex(G(t, a)) * static_cast<float>(c.scale()));
        }
    });
}

TEST(combine, a_dead_channel_gives_zeros)
{
    on_each_target([] {
        for (const code c : {"alamouti", "G4", "G8"})
            for (const char* which : {"simd", "volk"})
                for (const float value : {0.0f, NAN, INFINITY, 1e-30f, 1e30f})
                    for (const int channels : {1, 5, 5 * c.slots()}) {
                        samples h(channels * c.antennas());
                        for (int n = 0; n < channels; n++)
                            h[n * c.antennas()] = value;
                        const combined got =
                            c.combine({samples(5 * c.slots(), NAN)}, h, true, which);
                        ASSERT_EQ(got.symbols, samples(5 * c.symbols()));
                        ASSERT_EQ(got.gain, std::vector<float>(5 * c.symbols()));
                    }
    });
}

TEST(kernels, any_cut_of_the_stream_gives_the_same_bits)
{
    const std::vector<code> shapes = all_shapes();
    on_each_target([&] {
        EXPECT_TRUE(rc::check([&] {
            const code& c = shapes[*rc::gen::inRange<size_t>(0, shapes.size())];
            const size_t total = 45;
            const size_t cut = *rc::gen::inRange<size_t>(0, total);
            const samples x = noise(total * c.symbols(), cut);
            const samples h = noise(c.antennas(), 5);
            const auto whole = c.encode(x);
            const auto rest = c.encode({x.begin() + cut * c.symbols(), x.end()});
            for (int a = 0; a < c.antennas(); a++)
                RC_ASSERT(std::equal(rest[a].rbegin(), rest[a].rend(), whole[a].rbegin()));
            const samples all_symbols = c.combine({whole[0]}, h).symbols;
            const samples last_symbols = c.combine({rest[0]}, h).symbols;
            RC_ASSERT(
                std::equal(last_symbols.rbegin(), last_symbols.rend(), all_symbols.rbegin()));
        }));
    });
}

TEST(demap, agrees_with_a_search_over_all_points)
{
    on_each_target([] {
        for (const constellation points : constellations()) {
            const size_t count = 203;
            const int bits = points.bits_per_symbol();
            const samples x = noise(count, 6);
            std::vector<float> gain(count);
            std::transform(x.rbegin(), x.rend(), gain.begin(),
                           [](gr_complex v) { return std::norm(v); });
            fenced<float> soft(count * bits);
            demap_kernel(points).soft_bits(x.data(), gain.data(), count, 3, soft.data());
            ASSERT_TRUE(soft.intact());
            for (size_t i = 0; i < count * bits; i++) {
                double nearest[2] = {1e9, 1e9};
                for (size_t label = 0; label < points.points().size(); label++) {
                    double& best = nearest[label >> (bits - 1 - i % bits) & 1];
                    best = std::min(
                        best, std::norm(exact(x[i / bits]) - exact(points.points()[label])));
                }
                ASSERT_NEAR(soft[i], 3 * gain[i / bits] * (nearest[0] - nearest[1]), 1e-4)
                    << points.name();
            }
        }
    });
}

TEST(demap, signs_are_packed_most_significant_first)
{
    on_each_target([] {
        const float soft[] = {1, -1, -1, 0, -2, 3, -1, -1, NAN, 1, 1, 1, 1, -1, -1, 1};
        uint8_t bytes[2];
        pack_signs(soft, 2, bytes);
        EXPECT_EQ(bytes[0], 0b10000100);
        EXPECT_EQ(bytes[1], 0b01111001);
    });
}

TEST(power, counts_as_a_plain_loop_does)
{
    on_each_target([] {
        samples x = noise(1001, 7);
        x[3] = x[1000] = 0;
        power_tally tally;
        tally.add(x.data(), 333, 1.5);
        fenced<gr_complex> copy(668);
        tally.add(&x[333], 668, 1.5, copy.data());
        EXPECT_TRUE(copy.intact());
        EXPECT_TRUE(std::equal(x.begin() + 333, x.end(), copy.data()));
        double sum = 0;
        float peak = 0;
        size_t clipped = 0;
        for (const gr_complex v : x) {
            sum += std::norm(v);
            peak = std::max(peak, std::norm(v));
            clipped += std::abs(v.real()) > 1.5 || std::abs(v.imag()) > 1.5;
        }
        EXPECT_NEAR(tally.sum, sum, 1e-4);
        EXPECT_FLOAT_EQ(tally.peak, peak);
        EXPECT_EQ(tally.least, 0);
        EXPECT_EQ(tally.zeros, 2);
        EXPECT_EQ(tally.clipped, clipped);
    });
}

} // namespace
} // namespace gr::ostbc::test
