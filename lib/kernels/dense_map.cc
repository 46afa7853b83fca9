// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/dense_map.h"

#include "support/numbers.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/dense_map.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

struct dense_job {
    const gr_complex* const* in;
    const float* weights;
    float* out;
    size_t streams;
    size_t in_floats;
    size_t out_floats;
    size_t row;
    float scale;
    const std::vector<std::vector<uint16_t>>& used_inputs;
};

// Blocks x Columns accumulators: eight of them hide the latency of the multiply-adds.
// Inputs is the floats of an input block if known at compile time, else 0.
template <size_t Inputs, size_t Blocks, size_t Columns, typename Access>
HWY_INLINE void tile(const dense_job& job, size_t block, size_t column, Access access)
{
    vec sum[Blocks][Columns];
    for (auto& of_block : sum)
        for (vec& v : of_block)
            v = Zero(d);
    const size_t in_floats = Inputs ? Inputs : job.in_floats;
    const float* weights = job.weights + column;
    for (size_t stream = 0; stream < job.streams; stream++) {
        const float* in = floats(job.in[stream]) + block * in_floats;
        HWY_UNROLL(1)
        for (size_t i = 0; i < in_floats; i++, weights += job.row)
            for (size_t b = 0; b < Blocks; b++) {
                const vec x = Set(d, in[b * in_floats + i]);
                for (size_t c = 0; c < Columns; c++)
                    sum[b][c] = MulAdd(x, LoadU(d, weights + c * lanes), sum[b][c]);
            }
    }
    float* out = job.out + block * job.out_floats + column;
    for (size_t b = 0; b < Blocks; b++)
        for (size_t c = 0; c < Columns; c++)
            access.store(Mul(sum[b][c], Set(d, job.scale)),
                         out + b * job.out_floats + c * lanes);
}

template <size_t Inputs, size_t Columns>
HWY_NOINLINE void columns_of(dense_job job, size_t first, size_t end, size_t column)
{
    constexpr size_t step = 8 / Columns;
    for (; first + step <= end; first += step)
        tile<Inputs, step, Columns>(job, first, column, whole());
    for (; first < end; first++)
        tile<Inputs, 1, Columns>(job, first, column, whole());
}

// Two vectors of output that draw on at most Count inputs: the weights stay in registers.
template <size_t Count>
HWY_NOINLINE void sparse_columns(const dense_job& job, const std::vector<uint16_t>& used,
                                 size_t first, size_t end, size_t column)
{
    vec weights[Count][2];
    size_t input[Count];
    for (size_t i = 0; i < Count; i++) {
        input[i] = i < used.size() ? used[i] : 0;
        for (size_t c = 0; c < 2; c++)
            weights[i][c] =
                i < used.size()
                    ? LoadU(d, job.weights + input[i] * job.row + column + c * lanes)
                    : Zero(d);
    }
    const vec scale = Set(d, job.scale);
    const size_t in_floats = job.in_floats;
    const size_t out_floats = job.out_floats;
    const float* in = floats(job.in[0]) + first * in_floats;
    float* out = job.out + first * out_floats + column;
    for (; first < end; first++, in += in_floats, out += out_floats) {
        vec sum[2] = {Zero(d), Zero(d)};
        for (size_t i = 0; i < Count; i++)
            for (size_t c = 0; c < 2; c++)
                sum[c] = MulAdd(Set(d, in[input[i]]), weights[i][c], sum[c]);
        for (size_t c = 0; c < 2; c++)
            StoreU(Mul(sum[c], scale), d, out + c * lanes);
    }
}

template <size_t Inputs>
void column_pair(const dense_job& job, size_t first, size_t end, size_t column)
{
    if (!job.used_inputs.empty()) {
        const auto& used = job.used_inputs[column / dense_map::used_step];
        if (used.size() <= 4)
            return sparse_columns<4>(job, used, first, end, column);
        if (used.size() <= 6)
            return sparse_columns<6>(job, used, first, end, column);
    }
    columns_of<Inputs, 2>(job, first, end, column);
}

// A last vector that is not full spills into the next block. Columns are written from the
// last to the first, so what is spilt is overwritten.
template <size_t Inputs>
void any_size(const dense_job& job, size_t blocks)
{
    constexpr size_t blocks_in_cache = 128;
    const size_t stored = round_up(job.out_floats, lanes);
    const size_t safe = blocks - std::min(blocks, ceil_div(stored, job.out_floats) - 1);
    for (size_t first = 0; first < safe; first += blocks_in_cache) {
        const size_t end = std::min(safe, first + blocks_in_cache);
        size_t column = stored;
        for (; column >= 2 * lanes; column -= 2 * lanes)
            column_pair<Inputs>(job, first, end, column - 2 * lanes);
        if (column)
            columns_of<Inputs, 1>(job, first, end, 0);
    }
    for (size_t block = safe; block < blocks; block++)
        for (size_t column = 0; column < job.out_floats; column += lanes)
            tile<0, 1, 1>(job, block, column, part{std::min(lanes, job.out_floats - column)});
}

// Blocks whose output fills only half a vector. The other half takes the products with each
// sample's imaginary part, so that one load serves both; two blocks then share the last sum.
template <size_t Blocks>
HWY_INLINE void narrow_tile(const dense_job& job, const float* weights, size_t block)
{
    vec sum[Blocks];
    for (vec& v : sum)
        v = Zero(d);
    for (size_t stream = 0; stream < job.streams; stream++) {
        const float* in = floats(job.in[stream]) + block * job.in_floats;
        for (size_t i = 0; i < job.in_floats; i += 2, weights += max_lanes)
            for (size_t b = 0; b < Blocks; b++)
                sum[b] =
                    MulAdd(repeated(in + b * job.in_floats + i), LoadU(d, weights), sum[b]);
    }
    for (size_t b = 0; b < Blocks; b += 2) {
        const vec next = sum[std::min(b + 1, Blocks - 1)];
        const vec both = Mul(Add(ConcatEven(d, next, sum[b]), ConcatOdd(d, next, sum[b])),
                             Set(d, job.scale));
        float* out = job.out + (block + b) * job.out_floats;
        if (Blocks == 1)
            return part{job.out_floats}.store(both, out);
        StoreU(LowerHalf(Half<tag>(), both), Half<tag>(), out);
        StoreU(UpperHalf(Half<tag>(), both), Half<tag>(), out + job.out_floats);
    }
}

// What a half vector spills into the next blocks is overwritten by them.
template <size_t Inputs>
HWY_NOINLINE void narrow(dense_job job, const float* weights, size_t blocks)
{
    job.in_floats = Inputs ? Inputs : job.in_floats;
    const size_t safe = blocks - std::min(blocks, ceil_div(lanes / 2, job.out_floats) - 1);
    size_t block = 0;
    for (; block + 8 <= safe; block += 8)
        narrow_tile<8>(job, weights, block);
    for (; block + 2 <= safe; block += 2)
        narrow_tile<2>(job, weights, block);
    for (; block < blocks; block++)
        narrow_tile<1>(job, weights, block);
}

struct pair_weights {
    vec rows[4];

    HWY_INLINE vec times(vec y, vec sum) const
    {
        sum = MulAdd(Broadcast<0>(y), rows[0], sum);
        sum = MulAdd(Broadcast<1>(y), rows[1], sum);
        sum = MulAdd(Broadcast<2>(y), rows[2], sum);
        return MulAdd(Broadcast<3>(y), rows[3], sum);
    }
};

HWY_INLINE vec scaled_row(const dense_job& job, size_t row)
{
    return Mul(LoadDup128(d, job.weights + row * job.row), Set(d, job.scale));
}

template <bool First>
void add_pairs(const dense_job& job, size_t stream, size_t count)
{
    const size_t first = 4 * stream;
    const pair_weights w{{scaled_row(job, first), scaled_row(job, first + 1),
                          scaled_row(job, first + 2), scaled_row(job, first + 3)}};
    const float* in = floats(job.in[stream]);
    float* out = job.out;
    size_t i = 0;
    HWY_UNROLL(4)
    for (; i < count / lanes * lanes; i += lanes)
        StoreU(w.times(LoadU(d, in + i), First ? Zero(d) : LoadU(d, out + i)), d, out + i);
    if (const part tail{count - i}; tail.count)
        tail.store(w.times(tail.load(in + i), First ? Zero(d) : tail.load(out + i)), out + i);
}

} // namespace

void apply_dense(const dense_map& map, const gr_complex* const* in, size_t blocks, float scale,
                 gr_complex* out)
{
    const dense_job job = {in,
                           map.weights(),
                           floats(out),
                           static_cast<size_t>(map.streams()),
                           size_t{2} * map.inputs(),
                           size_t{2} * map.outputs(),
                           map.row(),
                           scale,
                           map.used_inputs()};
    // Blocks of two samples fill 128 bits, within which shuffles are cheap.
    if (map.inputs() == 2 && map.outputs() == 2) {
        add_pairs<true>(job, 0, 4 * blocks);
        for (size_t stream = 1; stream < job.streams; stream++)
            add_pairs<false>(job, stream, 4 * blocks);
        return;
    }
    // A known block size turns eight address registers into constant offsets.
    if (2 * job.out_floats <= lanes)
        return (map.inputs() == 8   ? narrow<16>
                : map.inputs() == 4 ? narrow<8>
                                    : narrow<0>)(job, map.narrow_weights(), blocks);
    switch (map.inputs()) {
    case 3:
        return any_size<6>(job, blocks);
    case 4:
        return any_size<8>(job, blocks);
    case 5:
        return any_size<10>(job, blocks);
    case 8:
        return any_size<16>(job, blocks);
    default:
        return any_size<0>(job, blocks);
    }
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(apply_dense);

dense_map::dense_map(int streams, int inputs, int outputs)
    : d_streams(streams), d_inputs(inputs), d_outputs(outputs),
      d_row(round_up<size_t>(2 * outputs, max_lanes)), d_weights(d_row * 2 * inputs * streams),
      d_narrow_weights(4 * outputs <= max_lanes ? max_lanes * inputs * streams : 0)
{
}

void dense_map::clear()
{
    std::fill(d_weights.begin(), d_weights.end(), 0.0f);
    std::fill(d_narrow_weights.begin(), d_narrow_weights.end(), 0.0f);
    d_used_inputs.clear();
}

void dense_map::skip_zeros()
{
    d_used_inputs.clear();
    for (size_t first = 0; d_streams == 1 && first < d_row; first += used_step) {
        const size_t end = std::min(d_row, first + 2 * simd_lanes());
        auto& used = d_used_inputs.emplace_back();
        for (size_t input = 0; input < 2 * d_inputs; input++) {
            const float* row = &d_weights[input * d_row];
            if (std::any_of(row + first, row + end, [](float w) { return w != 0; }))
                used.push_back(input);
        }
    }
}

void dense_map::apply(const gr_complex* const* in, size_t blocks, float scale,
                      gr_complex* out) const
{
    HWY_DYNAMIC_DISPATCH(apply_dense)(*this, in, blocks, scale, out);
}

} // namespace gr::ostbc
#endif
