// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/correlate.h"

#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/correlate.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

// Once DC is removed, less than this share of a period's energy is rounding error.
constexpr float rounding_share = 1e-5f;
// The blocks in a period of 64 values or more.
constexpr size_t usual_span = 8;

//! The sums of neighbouring samples, those of \p first and then those of \p second.
HWY_INLINE vec pair_sums(vec first, vec second)
{
    const Repartition<double, tag> samples;
    const auto low = BitCast(samples, first);
    const auto high = BitCast(samples, second);
    return Add(BitCast(d, ConcatEven(samples, high, low)),
               BitCast(d, ConcatOdd(samples, high, low)));
}

void decimate(const gr_complex* in, size_t decimation, size_t count, gr_complex* out)
{
    if (decimation == 1)
        std::copy_n(in, count, out);
    else if (decimation == 2)
        for (size_t n = 0; n < count; n += complex_lanes)
            StoreU(
                pair_sums(LoadU(d, floats(in + 2 * n)), LoadU(d, floats(in + 2 * n) + lanes)),
                d, floats(out + n));
    else
        for (size_t n = 0; n < count; n++, in += decimation)
            out[n] = std::accumulate(in, in + decimation, gr_complex());
}

struct block_sums {
    vec product;
    vec sum;
    vec squares;
};

//! Each of Blocks blocks gets an equal share of the lanes, which add up to its sums.
template <size_t Blocks>
HWY_INLINE block_sums sum_blocks(const gr_complex* x, size_t lag, size_t length)
{
    if constexpr (Blocks > 1) {
        const block_sums first = sum_blocks<Blocks / 2>(x, lag, length);
        const block_sums second = sum_blocks<Blocks / 2>(x + Blocks / 2 * length, lag, length);
        return {pair_sums(first.product, second.product), pair_sums(first.sum, second.sum),
                pair_sums(first.squares, second.squares)};
    }
    block_sums s = {Zero(d), Zero(d), Zero(d)};
    for (size_t n = 0; n < length; n += complex_lanes) {
        const vec now = LoadU(d, floats(x + n));
        s.product = Add(s.product, times_conjugate(now, LoadU(d, floats(x + n - lag))));
        s.sum = Add(s.sum, now);
        s.squares = MulAdd(now, now, s.squares);
    }
    return s;
}

} // namespace

void correlate_periods(lag_correlator::state& s, const gr_complex* in, size_t blocks,
                       gr_complex* out)
{
    const size_t span = s.period / s.block;
    decimate(in, s.decimation, blocks * s.block, &s.values[s.period]);
    for (size_t b = 0; b < blocks; b += complex_lanes) {
        const block_sums sums =
            sum_blocks<complex_lanes>(&s.values[s.period + b * s.block], s.period, s.block);
        StoreU(sums.product, d, floats(&s.products[span + b]));
        StoreU(sums.sum, d, floats(&s.sums[span + b]));
        StoreU(sums.squares, d, floats(&s.squares[span + b]));
    }

    // Summed afresh, since a running sum would keep the rounding of a strong burst.
    const auto over_period = [span](const gr_complex* first) HWY_ATTR {
        const auto pair = [=](size_t k) HWY_ATTR {
            return Add(LoadU(d, floats(first + k)), LoadU(d, floats(first + k + 1)));
        };
        if (span == usual_span)
            return Add(Add(pair(1), pair(3)), Add(pair(5), pair(7)));
        vec total = Zero(d);
        for (size_t k = 1; k <= span; k++)
            total = Add(total, LoadU(d, floats(first + k)));
        return total;
    };
    const vec per_value = Set(d, 1.0f / s.period);
    for (size_t b = 0; b < blocks; b += complex_lanes) {
        const vec sum = over_period(&s.sums[b]);
        const vec squares = over_period(&s.squares[b]);
        const vec deviations = NegMulAdd(Mul(sum, sum), per_value, squares);
        const vec spread = Add(deviations, swapped(deviations));
        const vec rounding = Mul(Add(squares, swapped(squares)), Set(d, rounding_share));
        StoreU(sum, d, floats(&s.period_sums[span + b]));
        StoreU(IfThenElseZero(Gt(spread, rounding), Div(Set(d, 1), Sqrt(spread))), d,
               floats(&s.period_scales[span + b]));
    }

    const auto add_coefficients = [&](size_t b, auto access) HWY_ATTR {
        const vec of_means = times_conjugate(LoadU(d, floats(&s.period_sums[span + b])),
                                             LoadU(d, floats(&s.period_sums[b])));
        const vec covariance = NegMulAdd(of_means, per_value, over_period(&s.products[b]));
        access.store(MulAdd(Mul(covariance, LoadU(d, floats(&s.period_scales[span + b]))),
                            LoadU(d, floats(&s.period_scales[b])),
                            access.load(floats(out + b))),
                     floats(out + b));
    };
    size_t b = 0;
    for (; b + complex_lanes <= blocks; b += complex_lanes)
        add_coefficients(b, whole());
    if (b < blocks)
        add_coefficients(b, part{2 * (blocks - b)});
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(correlate_periods);

lag_correlator::lag_correlator(size_t decimation, size_t period, size_t block,
                               size_t most_blocks)
{
    const size_t blocks = period / block + most_blocks + max_lanes / 2;
    const volk::vector<gr_complex> zeros(blocks);
    d_state = {decimation, period, block, volk::vector<gr_complex>(blocks * block),
               zeros,      zeros,  zeros, zeros,
               zeros};
}

void lag_correlator::add(const gr_complex* in, size_t blocks, gr_complex* sums)
{
    state& s = d_state;
    HWY_DYNAMIC_DISPATCH(correlate_periods)(s, in, blocks, sums);
    std::copy_n(&s.values[blocks * s.block], s.period, s.values.data());
    for (auto* buffer : {&s.products, &s.sums, &s.squares, &s.period_sums, &s.period_scales})
        std::copy_n(buffer->data() + blocks, s.period / s.block, buffer->data());
}

} // namespace gr::ostbc
#endif
