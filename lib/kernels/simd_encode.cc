// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/dense_map.h"
#include "kernels/encode.h"
#include "support/numbers.h"
#include "support/require.h"

#include <gnuradio/ostbc/limits.h>

#include <algorithm>
#include <array>

#ifndef OSTBC_SIMD_ENCODE_TABLES
#define OSTBC_SIMD_ENCODE_TABLES
namespace gr::ostbc {

constexpr size_t block_floats = 4;

//! One vector loaded from the input, its lanes rearranged and weighted.
struct shuffle {
    std::array<int32_t, max_lanes> source{};
    std::array<float, max_lanes> weight{};
    size_t offset = 0;
};

//! One antenna's output for a group of codewords: each vector is a sum of shuffles.
struct shuffle_plan {
    static constexpr size_t most_terms = 4; //!< beyond this a dense_map is faster

    //! The floats within which a shuffle moves lanes: 128 bits, repeated, or the whole vector.
    size_t window = 0;
    size_t in_floats = 0;
    size_t out_floats = 0;
    size_t columns = 0;
    size_t terms = 0;
    std::vector<shuffle> shuffles; //!< columns x terms
};

} // namespace gr::ostbc
#endif

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/simd_encode.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

struct across_vector {
    decltype(SetTableIndices(d, static_cast<const int32_t*>(nullptr))) source;

    HWY_INLINE void set(const shuffle& s) { source = SetTableIndices(d, s.source.data()); }
    HWY_INLINE vec pick(const float* in, size_t offset) const
    {
        return TableLookupLanes(LoadU(d, in + offset), source);
    }
};

//! The input fits one vector, so one load serves all terms.
struct across_only_vector : across_vector {
    HWY_INLINE vec pick(const float* in, size_t) const { return across_vector::pick(in, 0); }
};

struct within_window {
    using words = RebindToSigned<tag>;
    Vec<words> source_bytes;

    HWY_INLINE within_window() = default; // an implicit one would miss the NEON target
    HWY_INLINE void set(const shuffle& s)
    {
        source_bytes = Add(Mul(LoadU(words(), s.source.data()), Set(words(), 0x04040404)),
                           Set(words(), 0x03020100));
    }
    HWY_INLINE vec pick(const float* in, size_t offset) const
    {
        const vec window = LoadDup128(d, in + offset);
        return BitCast(d, TableLookupBytes(BitCast(words(), window), source_bytes));
    }
};

template <typename Picker, size_t Terms, size_t Columns>
void shuffle_columns(const shuffle_plan& plan, size_t column, const float* in, size_t groups,
                     float scale, float* out)
{
    // A lone term takes its sign and the scale in one multiplication. So do four, which in
    // practice are a rotated code's and have no exact sums to keep.
    constexpr bool scale_last = Terms == 2 || Terms == 3;
    Picker picker[Columns][Terms];
    vec weight[Columns][Terms];
    size_t offset[Columns][Terms];
    for (size_t c = 0; c < Columns; c++)
        for (size_t t = 0; t < Terms; t++) {
            const shuffle& s = plan.shuffles[(column + c) * Terms + t];
            picker[c][t].set(s);

            weight[c][t] = Mul(LoadU(d, s.weight.data()), Set(d, scale_last ? 1 : scale));
            offset[c][t] = s.offset;
        }
    const size_t in_floats = plan.in_floats;
    const size_t out_floats = plan.out_floats;
    out += column * lanes;
    HWY_UNROLL(2)
    for (size_t g = 0; g < groups; g++, in += in_floats, out += out_floats)
        for (size_t c = 0; c < Columns; c++) {
            vec sum = Mul(picker[c][0].pick(in, offset[c][0]), weight[c][0]);
            for (size_t t = 1; t < Terms; t++)
                sum = MulAdd(picker[c][t].pick(in, offset[c][t]), weight[c][t], sum);
            StoreU(scale_last ? Mul(sum, Set(d, scale)) : sum, d, out + c * lanes);
        }
}

// Last column first, so that what it spills into the next group is overwritten.
template <typename Picker, size_t Terms>
void shuffle_groups(const shuffle_plan& plan, const float* in, size_t groups, float scale,
                    float* out)
{
    size_t column = plan.columns;
    for (; column >= 2; column -= 2)
        shuffle_columns<Picker, Terms, 2>(plan, column - 2, in, groups, scale, out);
    if (column)
        shuffle_columns<Picker, Terms, 1>(plan, 0, in, groups, scale, out);
}

template <typename Picker>
void shuffle_by_terms(const shuffle_plan& plan, const float* in, size_t groups, float scale,
                      float* out)
{
    constexpr decltype(&shuffle_groups<Picker, 1>) by_terms[shuffle_plan::most_terms] = {
        shuffle_groups<Picker, 1>, shuffle_groups<Picker, 2>, shuffle_groups<Picker, 3>,
        shuffle_groups<Picker, 4>};
    by_terms[plan.terms - 1](plan, in, groups, scale, out);
}

template <typename Access>
HWY_INLINE void row_part(const std::vector<code_table::term>& terms, const float* x, size_t row,
                         float scale, float* out, Access access)
{
    vec sum = Zero(d);
    for (const auto& t : terms) {
        const vec v = access.load(x + t.symbol * row);
        sum = MulAdd(DupEven(v), alternating(t.of_real.real(), t.of_real.imag()), sum);
        sum = MulAdd(DupOdd(v), alternating(t.of_imag.real(), t.of_imag.imag()), sum);
    }
    access.store(Mul(sum, Set(d, scale)), out);
}

} // namespace

void apply_shuffles(const shuffle_plan& plan, const float* in, size_t groups, float scale,
                    float* out)
{
    if constexpr (lanes < max_lanes)
        if (plan.window == block_floats)
            return shuffle_by_terms<within_window>(plan, in, groups, scale, out);
    if constexpr (lanes > block_floats)
        (plan.in_floats <= lanes
             ? shuffle_by_terms<across_only_vector>
             : shuffle_by_terms<across_vector>)(plan, in, groups, scale, out);
}

void encode_row(const std::vector<code_table::term>& terms, const gr_complex* x, size_t vlen,
                float scale, gr_complex* out)
{
    const size_t row = 2 * vlen;
    size_t i = 0;
    for (; i + lanes <= row; i += lanes)
        row_part(terms, floats(x) + i, row, scale, floats(out) + i, whole());
    if (i < row)
        row_part(terms, floats(x) + i, row, scale, floats(out) + i, part{row - i});
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(apply_shuffles);
HWY_EXPORT(encode_row);

namespace {

//! The shuffles that sum to one output vector of a group of codewords.
std::vector<shuffle> column_shuffles(const dense_map& map, size_t group, size_t column,
                                     size_t lanes, size_t window)
{
    const size_t in_floats = 2 * map.inputs();
    const size_t out_floats = 2 * map.outputs();
    shuffle blank;
    // Where codewords share a vector, idle lanes read their own, so that no NaN crosses over.
    for (size_t lane = 0; group > 1 && lane < group * out_floats; lane++)
        blank.source[lane] = lane / out_floats * in_floats;

    std::vector<shuffle> result;
    for (size_t lane = 0; lane < lanes && column * lanes + lane < group * out_floats; lane++) {
        const size_t output = column * lanes + lane;
        size_t used = 0;
        for (size_t input = 0; input < in_floats; input++) {
            const float weight = map.weight(0, input, output % out_floats);
            if (weight == 0)
                continue;
            const size_t source = output / out_floats * in_floats + input;
            blank.offset = source / window * window;
            while (used < result.size() && result[used].offset != blank.offset)
                used++;
            if (used == result.size())
                result.push_back(blank);
            result[used].source[lane] = source % window;
            result[used++].weight[lane] = weight;
        }
    }
    return result;
}

//! Has no terms if it would need too many.
shuffle_plan plan_shuffles(const dense_map& map, size_t group, size_t lanes, size_t window)
{
    shuffle_plan plan;
    plan.window = window;
    plan.in_floats = 2 * group * map.inputs();
    plan.out_floats = 2 * group * map.outputs();
    plan.columns = ceil_div(plan.out_floats, lanes);
    std::vector<std::vector<shuffle>> columns;
    for (size_t column = 0; column < plan.columns; column++) {
        columns.push_back(column_shuffles(map, group, column, lanes, window));
        plan.terms = std::max(plan.terms, columns.back().size());
        if (plan.terms > shuffle_plan::most_terms)
            return {};
    }
    for (auto& column : columns) {
        column.resize(plan.terms);
        plan.shuffles.insert(plan.shuffles.end(), column.begin(), column.end());
    }
    return plan;
}

//! vlen 1: the symbols of a codeword lie side by side in a vector.
class stream_encoder : public encode_kernel
{
public:
    explicit stream_encoder(const code_table& table)
        : d_symbols(table.symbols), d_slots(table.slots), d_scale(table.scale),
          d_group(std::max<size_t>(1, simd_lanes() / (2 * d_slots))),
          d_maps(table.antennas, dense_map(1, table.symbols, table.slots)),
          d_tail_in((tail_codewords + max_lanes) * d_symbols),
          d_tail_out((tail_codewords + max_lanes) * d_slots)
    {
        for (const auto& t : table.terms)
            d_maps[t.antenna].add(0, t.symbol, t.slot, t.of_real, t.of_imag);
        for (dense_map& map : d_maps) {
            map.skip_zeros();
            d_plans.push_back(plan_shuffles(map, d_group, simd_lanes(), simd_lanes()));
            // With AVX2, shuffles within 128 bits can be four times as fast as others.
            if (simd_lanes() == 2 * block_floats && d_group == 1 && d_plans.back().terms != 1)
                d_plans.back() = plan_shuffles(map, 1, simd_lanes(), block_floats);
        }
    }

    void encode(const gr_complex* x, size_t codewords, gr_complex* const* out) override
    {
        // One antenna at a time is fastest, over as much input as stays in the cache.
        const size_t step = round_up(ceil_div(chunk_symbols, d_symbols), d_group);
        const size_t body = (codewords - std::min(codewords, overreach)) / d_group * d_group;
        for (size_t first = 0; first < body; first += step)
            for (size_t antenna = 0; antenna < d_maps.size(); antenna++)
                run(antenna, x + first * d_symbols, std::min(step, body - first),
                    out[antenna] + first * d_slots);

        const size_t tail = codewords - body;
        std::fill(std::copy_n(x + body * d_symbols, tail * d_symbols, d_tail_in.begin()),
                  d_tail_in.end(), 0);
        for (size_t antenna = 0; antenna < d_maps.size(); antenna++) {
            run(antenna, d_tail_in.data(), round_up(tail, d_group), d_tail_out.data());
            std::copy_n(d_tail_out.begin(), tail * d_slots, out[antenna] + body * d_slots);
        }
    }

private:
    static constexpr size_t chunk_symbols = 1024;
    //! Whole vectors reach up to this many codewords past their own.
    static constexpr size_t overreach = max_lanes / 2 - 1;
    static constexpr size_t tail_codewords = overreach + max_lanes / 2;

    void run(size_t antenna, const gr_complex* x, size_t codewords, gr_complex* out) const
    {
        if (d_plans[antenna].terms == 0)
            return d_maps[antenna].apply(&x, codewords, d_scale, out);
        HWY_DYNAMIC_DISPATCH(apply_shuffles)
        (d_plans[antenna], reinterpret_cast<const float*>(x), codewords / d_group, d_scale,
         reinterpret_cast<float*>(out));
    }

    size_t d_symbols;
    size_t d_slots;
    float d_scale;
    size_t d_group; //!< codewords that share a vector
    std::vector<dense_map> d_maps;
    std::vector<shuffle_plan> d_plans;
    volk::vector<gr_complex> d_tail_in;
    volk::vector<gr_complex> d_tail_out;
};

//! vlen above 1: a vector holds neighbouring subcarriers.
class subcarrier_encoder : public encode_kernel
{
public:
    subcarrier_encoder(const code_table& table, int vlen)
        : d_table(table), d_vlen(vlen), d_entries(table.antennas * table.slots)
    {
        for (const auto& t : table.terms)
            d_entries[t.antenna * table.slots + t.slot].push_back(t);
    }

    void encode(const gr_complex* x, size_t codewords, gr_complex* const* out) override
    {
        const auto row = HWY_DYNAMIC_DISPATCH(encode_row);
        const size_t slots = d_table.slots;
        for (size_t n = 0; n < codewords; n++, x += d_table.symbols * d_vlen)
            for (size_t entry = 0; entry < d_entries.size(); entry++)
                row(d_entries[entry], x, d_vlen, d_table.scale,
                    out[entry / slots] + (n * slots + entry % slots) * d_vlen);
    }

private:
    code_table d_table;
    size_t d_vlen;
    std::vector<std::vector<code_table::term>> d_entries;
};

} // namespace

std::unique_ptr<encode_kernel> encode_kernel::make(const code_table& table, int vlen,
                                                   backend which)
{
    require_range("vlen", vlen, 1, limits::vlen);
    if (which == backend::volk)
        return make_volk_encoder(table, vlen);
    if (vlen == 1)
        return std::make_unique<stream_encoder>(table);
    return std::make_unique<subcarrier_encoder>(table, vlen);
}

} // namespace gr::ostbc
#endif
