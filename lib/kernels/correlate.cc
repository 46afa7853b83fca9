// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/correlate.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/correlate.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

using quad_tag = CappedTag<float, 4>;

HWY_INLINE Vec<quad_tag> folded(vec v)
{
#if HWY_MAX_BYTES > 32
    const auto half = Add(LowerHalf(Half<tag>(), v), UpperHalf(Half<tag>(), v));
    return Add(LowerHalf(quad_tag(), half), UpperHalf(quad_tag(), half));
#elif HWY_MAX_BYTES > 16
    return Add(LowerHalf(quad_tag(), v), UpperHalf(quad_tag(), v));
#else
    return v;
#endif
}

} // namespace

void sum_lag_blocks_simd(const gr_complex* x, size_t lag, size_t length, size_t blocks,
                         lag_sums* out)
{
    const quad_tag quad;
    for (size_t block = 0; block < blocks; block++, x += length) {
        vec by_real = Zero(d);
        vec by_imag = Zero(d);
        vec sum = Zero(d);
        vec energy = Zero(d);
        for (size_t n = 0; n < length; n += complex_lanes) {
            const vec now = LoadU(d, floats(x + n));
            const vec before = LoadU(d, floats(x + n - lag));
            by_real = MulAdd(now, DupEven(before), by_real);
            by_imag = NegMulAdd(now, DupOdd(before), by_imag);
            sum = Add(sum, now);
            energy = MulAdd(now, now, energy);
        }
        const auto products = folded(join_product(by_real, by_imag));
        const auto sums = folded(sum);
        StoreU(
            Add(ConcatLowerLower(quad, sums, products), ConcatUpperUpper(quad, sums, products)),
            quad, reinterpret_cast<float*>(&out[block]));
        out[block].energy = GetLane(SumOfLanes(quad, folded(energy)));
    }
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(sum_lag_blocks_simd);

void sum_lag_blocks(const gr_complex* x, size_t lag, size_t length, size_t blocks,
                    lag_sums* out)
{
    HWY_DYNAMIC_DISPATCH(sum_lag_blocks_simd)(x, lag, length, blocks, out);
}

} // namespace gr::ostbc
#endif
