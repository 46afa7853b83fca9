// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/peaks.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/peaks.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

//! Calls step(first sample, access) for each vector of \p count samples.
template <typename Step>
HWY_INLINE void each_vector(size_t count, Step step)
{
    size_t n = 0;
    for (; n + complex_lanes <= count; n += complex_lanes)
        step(n, whole());
    if (n < count)
        step(n, part{2 * (count - n)});
}

//! |x|^2 in both lanes of each sample.
HWY_INLINE vec power_of(vec x)
{
    const vec squares = Mul(x, x);
    return Add(squares, swapped(squares));
}

//! The share of a sample of this power that is excess.
HWY_INLINE vec excess_share(vec power, vec radius)
{
    const vec share = NegMulAdd(radius, ApproximateReciprocalSqrt(power), Set(d, 1));
    return IfThenElseZero(Gt(power, Mul(radius, radius)), share);
}

struct interpolator {
    vec near;
    vec next;
    vec far;

    //! Between x[0] and x[1].
    template <typename Access>
    HWY_INLINE vec midpoint(const gr_complex* x, Access access) const
    {
        const auto pair = [&](ptrdiff_t k) HWY_ATTR {
            return Add(access.load(floats(x - k)), access.load(floats(x + 1 + k)));
        };
        return MulAdd(pair(0), near, MulAdd(pair(1), next, Mul(pair(2), far)));
    }
};

} // namespace

void scale_and_limit_simd(const gr_complex* in, size_t count, float real, float imag,
                          float limit, gr_complex* out)
{
    const vec by_real = Set(d, real);
    const vec by_imag = alternating(-imag, imag);
    const vec highest = Set(d, limit);
    const vec lowest = Neg(highest);
    each_vector(count, [&](size_t n, auto access) HWY_ATTR {
        const vec x = access.load(floats(in + n));
        access.store(Clamp(MulAdd(swapped(x), by_imag, Mul(x, by_real)), lowest, highest),
                     floats(out + n));
    });
}

float largest_power_simd(const gr_complex* x, size_t count)
{
    vec largest = Zero(d);
    each_vector(count, [&](size_t n, auto access) HWY_ATTR {
        largest = Max(largest, power_of(access.load(floats(x + n))));
    });
    return GetLane(MaxOfLanes(d, largest));
}

//! \p count is at least the lanes.
void sum_powers(const gr_complex* x, size_t count, power_tally& tally)
{
    vec sum = Zero(d);
    vec peak = Zero(d);
    vec least = Set(d, tally.least);
    // The samples of two vectors take turns, which needs no shuffle across a vector.
    const auto powers_from = [&](size_t n) HWY_ATTR {
        const vec low = LoadU(d, floats(x + n));
        const vec high = LoadU(d, floats(x + n) + lanes);
        const vec same = OddEven(high, low);
        const vec other = swapped(OddEven(low, high));
        const vec power = MulAdd(same, same, Mul(other, other));
        peak = Max(peak, power);
        least = Min(least, power);
        return power;
    };
    size_t n = 0;
    for (; n + lanes <= count; n += lanes)
        sum = Add(sum, powers_from(n));
    if (n < count) {
        // The last lanes' worth, of which the first are in the sum already.
        const vec sample =
            MulAdd(Iota(d, 0), Set(d, 0.5f), alternating(0, complex_lanes - 0.5f));
        const auto is_new = Ge(sample, Set(d, static_cast<float>(n + lanes - count)));
        sum = Add(sum, IfThenElseZero(is_new, powers_from(count - lanes)));
    }
    tally.samples = count;
    tally.sum = GetLane(SumOfLanes(d, sum));
    tally.peak = GetLane(MaxOfLanes(d, peak));
    tally.least = GetLane(MinOfLanes(d, least));
}

float excess_over_simd(const gr_complex* x, size_t count, float radius, gr_complex* excess)
{
    const vec circle = Set(d, radius);
    vec largest = Zero(d);
    each_vector(count, [&](size_t n, auto access) HWY_ATTR {
        const vec sample = access.load(floats(x + n));
        const vec power = power_of(sample);
        largest = Max(largest, power);
        access.store(Mul(sample, excess_share(power, circle)), floats(excess + n));
    });
    return GetLane(MaxOfLanes(d, largest));
}

void excess_with_midpoints_simd(const gr_complex* x, size_t count, float radius,
                                const midpoint_taps& taps, gr_complex* scratch,
                                gr_complex* excess)
{
    const vec circle = Set(d, radius);
    const interpolator between = {Set(d, taps[0]), Set(d, taps[1]), Set(d, taps[2])};
    // scratch[n] lies between x[n - 3] and x[n - 2].
    each_vector(count + midpoint_reach, [&](size_t n, auto access) HWY_ATTR {
        const vec middle = between.midpoint(x + n - 3, access);
        access.store(Mul(middle, excess_share(power_of(middle), circle)), floats(scratch + n));
    });
    each_vector(count, [&](size_t n, auto access) HWY_ATTR {
        const vec sample = access.load(floats(x + n));
        access.store(MulAdd(sample, excess_share(power_of(sample), circle),
                            between.midpoint(scratch + n + 2, access)),
                     floats(excess + n));
    });
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(scale_and_limit_simd);
HWY_EXPORT(largest_power_simd);
HWY_EXPORT(sum_powers);
HWY_EXPORT(excess_over_simd);
HWY_EXPORT(excess_with_midpoints_simd);

void scale_and_limit(const gr_complex* in, size_t count, float real, float imag, float limit,
                     gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(scale_and_limit_simd)(in, count, real, imag, limit, out);
}

float largest_power(const gr_complex* x, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(largest_power_simd)(x, count);
}

void tally_unclipped(const gr_complex* x, size_t count, power_tally& tally)
{
    // Few enough for a sum in single precision.
    constexpr size_t most = 4096;
    // Well above what power_tally counts as zero.
    constexpr float surely_not_zero = 1e-12f;
    while (count >= max_lanes) {
        const size_t run = std::min(most, count);
        power_tally part;
        HWY_DYNAMIC_DISPATCH(sum_powers)(x, run, part);
        if (part.least > surely_not_zero)
            tally.add(part);
        else
            tally.add(x, run, INFINITY);
        x += run;
        count -= run;
    }
    if (count > 0)
        tally.add(x, count, INFINITY);
}

float excess_over(const gr_complex* x, size_t count, float radius, gr_complex* excess)
{
    return HWY_DYNAMIC_DISPATCH(excess_over_simd)(x, count, radius, excess);
}

void excess_with_midpoints(const gr_complex* x, size_t count, float radius,
                           const midpoint_taps& taps, gr_complex* scratch, gr_complex* excess)
{
    HWY_DYNAMIC_DISPATCH(excess_with_midpoints_simd)(x, count, radius, taps, scratch, excess);
}

} // namespace gr::ostbc
#endif
