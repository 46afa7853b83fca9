// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/combine.h"

#include <algorithm>
#include <array>
#include <optional>

#ifndef OSTBC_SIMD_COMBINE_TABLES
#define OSTBC_SIMD_COMBINE_TABLES
namespace gr::ostbc {

//! A 2x2 code of two symbols in which each output float is one float of conj(h) y per antenna.
struct pair_plan {
    std::array<std::array<size_t, 4>, 2> source{}; //!< [antenna][output float]
    std::array<std::array<float, 4>, 2> weight{};
    float gain_per_energy = 0;
    int rx_antennas = 0;
};

} // namespace gr::ostbc
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/simd_combine.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

HWY_INLINE Mask<tag> is_alive(vec gain)
{
    return And(Ge(gain, Set(d, combine_kernel::least_gain)),
               Le(gain, Set(d, combine_kernel::most_gain)));
}

//! Several vectors at once share the work of finding each term's rows.
template <size_t Vectors, typename Access>
HWY_INLINE void rows_tile(const code_table& table, int rx_antennas,
                          const combine_kernel::rows& rows, size_t i, Access access)
{
    const size_t row = 2 * rows.width;
    const size_t h_slot = 2 * rows.h_slot_stride;
    const size_t channels = h_slot ? table.slots : 1;
    const auto each_vector = [](auto step) HWY_ATTR {
        HWY_UNROLL(4)
        for (size_t v = 0; v < Vectors; v++)
            step(v, v * lanes);
    };
    vec gain[Vectors];
    each_vector([&](size_t v, size_t) HWY_ATTR { gain[v] = Zero(d); });
    for (int r = 0; r < rx_antennas; r++)
        for (size_t path = 0; path < channels * table.antennas; path++)
            each_vector([&](size_t v, size_t at) HWY_ATTR {
                const vec h = access.load(floats(rows.h[r]) + path * row + i + at);
                gain[v] = MulAdd(h, h, gain[v]);
            });
    vec unbias[Vectors];
    each_vector([&](size_t v, size_t at) HWY_ATTR {
        gain[v] = Mul(Add(gain[v], swapped(gain[v])), Set(d, table.gain / channels));
        unbias[v] = Div(Set(d, table.scale), gain[v]);
        access.store_even(IfThenElseZero(is_alive(gain[v]), gain[v]), rows.gain + (i + at) / 2);
    });

    auto t = table.terms.begin();
    for (int symbol = 0; symbol < table.symbols; symbol++) {
        // With p = conj(h) y, Re x sums the inner products of p with of_real, Im x with
        // of_imag.
        vec real[Vectors];
        vec imag[Vectors];
        each_vector([&](size_t v, size_t) HWY_ATTR { real[v] = imag[v] = Zero(d); });
        for (; t != table.terms.end() && t->symbol == symbol; ++t) {
            vec by_real[Vectors];
            vec by_imag[Vectors];
            each_vector([&](size_t v, size_t) HWY_ATTR { by_real[v] = by_imag[v] = Zero(d); });
            for (int r = 0; r < rx_antennas; r++) {
                const float* samples = floats(rows.y[r]) + t->slot * row + i;
                const float* paths =
                    floats(rows.h[r]) + t->slot * h_slot + t->antenna * row + i;
                each_vector([&](size_t v, size_t at) HWY_ATTR {
                    const vec y = access.load(samples + at);
                    const vec h = access.load(paths + at);
                    by_real[v] = MulAdd(y, DupEven(h), by_real[v]);
                    by_imag[v] = NegMulAdd(y, DupOdd(h), by_imag[v]);
                });
            }
            each_vector([&](size_t v, size_t) HWY_ATTR {
                const vec p = join_product(by_real[v], by_imag[v]);
                real[v] = MulAdd(p, repeated(floats(&t->of_real)), real[v]);
                imag[v] = MulAdd(p, repeated(floats(&t->of_imag)), imag[v]);
            });
        }
        each_vector([&](size_t v, size_t at) HWY_ATTR {
            const vec x =
                OddEven(Add(imag[v], swapped(imag[v])), Add(real[v], swapped(real[v])));
            access.store(IfThenElseZero(is_alive(gain[v]), Mul(x, unbias[v])),
                         floats(rows.x) + symbol * row + i + at);
        });
    }
}

//! Transposes the 4x4 floats in each 128 bits of four vectors.
HWY_INLINE void transpose_blocks(vec* v)
{
    const Repartition<double, tag> pairs;
    const auto low01 = BitCast(pairs, InterleaveLower(d, v[0], v[1]));
    const auto high01 = BitCast(pairs, InterleaveUpper(d, v[0], v[1]));
    const auto low23 = BitCast(pairs, InterleaveLower(d, v[2], v[3]));
    const auto high23 = BitCast(pairs, InterleaveUpper(d, v[2], v[3]));
    v[0] = BitCast(d, InterleaveLower(pairs, low01, low23));
    v[1] = BitCast(d, InterleaveUpper(pairs, low01, low23));
    v[2] = BitCast(d, InterleaveLower(pairs, high01, high23));
    v[3] = BitCast(d, InterleaveUpper(pairs, high01, high23));
}

//! One slot's channel, four floats, of each codeword whose samples share a vector.
HWY_INLINE vec load_slot(const float* h, size_t slot)
{
    if constexpr (lanes == 4)
        return LoadU(d, h + 4 * slot);
    if constexpr (lanes == 8)
        return Combine(d, LoadU(Half<tag>(), h + 8 + 4 * slot),
                       LoadU(Half<tag>(), h + 4 * slot));
    static constexpr int32_t by_slot[] = {0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15};
    const vec first = TableLookupLanes(LoadU(d, h), SetTableIndices(d, by_slot));
    const vec second = TableLookupLanes(LoadU(d, h + lanes), SetTableIndices(d, by_slot));
    return slot ? ConcatUpperUpper(d, second, first) : ConcatLowerLower(d, second, first);
}

//! The lane in which transpose_blocks() leaves the codeword of each symbol.
constexpr auto gain_lanes = [] {
    std::array<int32_t, 2 * lanes> result{};
    for (size_t symbol = 0; symbol < result.size(); symbol++)
        result[symbol] = symbol / 2 % (lanes / 4) * 4 + symbol / 2 / (lanes / 4);
    return result;
}();

//! A codeword a lane, which needs a third fewer shuffles than working on interleaved samples.
struct pair_sums {
    HWY_ALIGN float products[8][lanes]; //!< conj(h) y: [slot][antenna][part]
    vec energy;

    HWY_INLINE pair_sums() = default; // an implicit one would miss the NEON target

    template <bool First>
    HWY_INLINE void add(const float* y, const float* h)
    {
        vec energies[2] = {First ? Zero(d) : energy, Zero(d)};
        vec got[4];
        for (size_t v = 0; v < 4; v++)
            got[v] = LoadU(d, y + v * lanes);
        transpose_blocks(got);
        for (size_t slot = 0; slot < 2; slot++) {
            vec path[4];
            for (size_t v = 0; v < 4; v++)
                path[v] = load_slot(h + 2 * v * lanes, slot);
            transpose_blocks(path);
            for (size_t a = 0; a < 2; a++) {
                const vec re = path[2 * a];
                const vec im = path[2 * a + 1];
                float* real = products[4 * slot + 2 * a];
                float* imag = products[4 * slot + 2 * a + 1];
                Store(MulAdd(im, got[2 * slot + 1],
                             MulAdd(re, got[2 * slot], First ? Zero(d) : Load(d, real))),
                      d, real);
                Store(NegMulAdd(im, got[2 * slot],
                                MulAdd(re, got[2 * slot + 1], First ? Zero(d) : Load(d, imag))),
                      d, imag);
                energies[a] = MulAdd(re, re, MulAdd(im, im, energies[a]));
            }
        }
        energy = Add(energies[0], energies[1]);
    }

    HWY_INLINE void finish(const pair_plan& plan, float* x, float* gain) const
    {
        const vec g = Mul(energy, Set(d, plan.gain_per_energy));
        const auto alive = is_alive(g);
        const vec unbias = Div(Set(d, 1), g);
        vec out[4];
        for (size_t i = 0; i < 4; i++) {
            const vec sum =
                MulAdd(Load(d, products[plan.source[0][i]]), Set(d, plan.weight[0][i]),
                       Mul(Load(d, products[plan.source[1][i]]), Set(d, plan.weight[1][i])));
            out[i] = IfThenElseZero(alive, Mul(sum, unbias));
        }
        transpose_blocks(out);
        for (size_t v = 0; v < 4; v++)
            StoreU(out[v], d, x + v * lanes);
        if (gain)
            for (size_t half = 0; half < 2; half++)
                StoreU(TableLookupLanes(IfThenElseZero(alive, g),
                                        SetTableIndices(d, &gain_lanes[half * lanes])),
                       d, gain + half * lanes);
    }
};

} // namespace

void combine_rows_simd(const code_table& table, int rx_antennas,
                       const combine_kernel::rows& rows)
{
    const size_t count = 2 * rows.width;
    size_t i = 0;
    for (; i + 3 * lanes <= count; i += 3 * lanes)
        rows_tile<3>(table, rx_antennas, rows, i, whole());
    for (; i + lanes <= count; i += lanes)
        rows_tile<1>(table, rx_antennas, rows, i, whole());
    if (i < count)
        rows_tile<1>(table, rx_antennas, rows, i, part{count - i});
}

void combine_pairs(const pair_plan& shared_plan, const gr_complex* const* y,
                   const gr_complex* const* h, size_t codewords, gr_complex* x, float* gain)
{
    // A copy, which the compiler knows that no store can change.
    const pair_plan plan = shared_plan;
    size_t n = 0;
    // In passes: as one loop, the chain from load to division is too long to overlap.
    pair_sums batch[128 / lanes];
    while (const size_t count = std::min(std::size(batch), (codewords - n) / lanes)) {
        const auto add = [&](int r, auto first) HWY_ATTR {
            const float* samples = floats(y[r] + 2 * n);
            const float* paths = floats(h[r] + 4 * n);
            for (size_t i = 0; i < count; i++)
                batch[i].add<first.value>(samples + 4 * lanes * i, paths + 8 * lanes * i);
        };
        add(0, std::true_type());
        for (int r = 1; r < plan.rx_antennas; r++)
            add(r, std::false_type());
        for (size_t i = 0; i < count; i++, n += lanes)
            batch[i].finish(plan, floats(x + 2 * n), gain ? gain + 2 * n : nullptr);
    }
    if (n == codewords)
        return;
    pair_sums sums = {{}, Zero(d)};
    gr_complex samples[2 * lanes] = {};
    gr_complex paths[4 * lanes] = {};
    float gains[2 * lanes];
    for (int r = 0; r < plan.rx_antennas; r++) {
        std::copy(y[r] + 2 * n, y[r] + 2 * codewords, samples);
        std::copy(h[r] + 4 * n, h[r] + 4 * codewords, paths);
        sums.add<false>(floats(samples), floats(paths));
    }
    sums.finish(plan, floats(samples), gains);
    std::copy_n(samples, 2 * (codewords - n), x + 2 * n);
    if (gain)
        std::copy_n(gains, 2 * (codewords - n), gain + 2 * n);
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(combine_rows_simd);
HWY_EXPORT(combine_pairs);

namespace {

std::optional<pair_plan> plan_pairs(const code_table& table, int rx_antennas)
{
    if (table.antennas != 2 || table.slots != 2 || table.symbols != 2)
        return std::nullopt;
    pair_plan plan;
    plan.gain_per_energy = table.gain / 2;
    plan.rx_antennas = rx_antennas;
    for (const auto& t : table.terms) {
        const float weights[2][2] = {{t.of_real.real(), t.of_real.imag()},
                                     {t.of_imag.real(), t.of_imag.imag()}};
        for (int to = 0; to < 2; to++)
            for (int from = 0; from < 2; from++) {
                if (weights[to][from] == 0)
                    continue;
                const int output = 2 * t.symbol + to;
                if (plan.weight[t.antenna][output] != 0)
                    return std::nullopt;
                plan.weight[t.antenna][output] = weights[to][from] * table.scale;
                plan.source[t.antenna][output] = 4 * t.slot + 2 * t.antenna + from;
            }
    }
    return plan;
}

class simd_combiner : public combine_kernel
{
public:
    simd_combiner(const code_table& table, int rx_antennas, int vlen)
        : combine_kernel(table, rx_antennas, vlen), d_pairs(plan_pairs(table, rx_antennas))
    {
    }

private:
    void combine_flat(const dense_map& weights, const gr_complex* const* y, size_t codewords,
                      gr_complex* x) override
    {
        weights.apply(y, codewords, 1, x);
    }

    void combine_rows(const rows& codeword) override
    {
        HWY_DYNAMIC_DISPATCH(combine_rows_simd)(table(), rx_antennas(), codeword);
    }

    void combine_samples(const gr_complex* const* y, const gr_complex* const* h,
                         size_t codewords, gr_complex* x, float* gain) override
    {
        if (!d_pairs)
            return combine_kernel::combine_samples(y, h, codewords, x, gain);
        HWY_DYNAMIC_DISPATCH(combine_pairs)(*d_pairs, y, h, codewords, x, gain);
    }

    std::optional<pair_plan> d_pairs;
};

} // namespace

std::unique_ptr<combine_kernel> make_simd_combiner(const code_table& table, int rx_antennas,
                                                   int vlen)
{
    return std::make_unique<simd_combiner>(table, rx_antennas, vlen);
}

} // namespace gr::ostbc
#endif
