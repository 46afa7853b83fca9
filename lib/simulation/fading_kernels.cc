// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/fading_kernels.h"

#include "support/numbers.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/fading_kernels.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

constexpr RebindToUnsigned<tag> du;
constexpr RebindToSigned<tag> di;
using words = Vec<RebindToUnsigned<tag>>;

template <int Bits>
HWY_INLINE words rotated_left(words v)
{
    return Or(ShiftLeft<Bits>(v), ShiftRight<32 - Bits>(v));
}

//! One step of xoshiro128++.
HWY_INLINE words next_words(words* s)
{
    const words result = Add(rotated_left<7>(Add(s[0], s[3])), s[0]);
    const words shifted = ShiftLeft<9>(s[1]);
    s[2] = Xor(s[2], s[0]);
    s[3] = Xor(s[3], s[1]);
    s[1] = Xor(s[1], s[2]);
    s[0] = Xor(s[0], s[3]);
    s[2] = Xor(s[2], shifted);
    s[3] = rotated_left<11>(s[3]);
    return result;
}

} // namespace

void fill_gaussian(sweep::gaussian_rows::state& state, gr_complex* out, size_t count,
                   float deviation, float mean)
{
    for (size_t lane = 0; lane < max_lanes; lane += lanes) {
        words s[4];
        for (size_t i = 0; i < 4; i++)
            s[i] = LoadU(du, &state[i][lane]);
        for (size_t n = lane; n < count; n += max_lanes) {
            const vec draw = ConvertTo(d, BitCast(di, ShiftRight<1>(next_words(s))));
            const vec uniform = MulAdd(draw, Set(d, 0x1p-31f), Set(d, 0x1p-32f));
            const vec radius = Mul(Sqrt(Abs(Log(d, uniform))), Set(d, deviation));
            const vec angle = Mul(ConvertTo(d, BitCast(di, next_words(s))),
                                  Set(d, static_cast<float>(pi * 0x1p-31)));
            StoreInterleaved2(MulAdd(radius, Cos(d, angle), Set(d, mean)),
                              Mul(radius, Sin(d, angle)), d, floats(out + n));
        }
        for (size_t i = 0; i < 4; i++)
            StoreU(s[i], du, &state[i][lane]);
    }
}

void add_path_rows(const gr_complex* const* x, const gr_complex* h, size_t antennas,
                   size_t width, gr_complex* y)
{
    for (size_t n = 0; n < width; n += complex_lanes) {
        vec sum = LoadU(d, floats(y + n));
        for (size_t t = 0; t < antennas; t++)
            sum = Add(sum,
                      times(LoadU(d, floats(x[t] + n)), LoadU(d, floats(h + t * width + n))));
        StoreU(sum, d, floats(y + n));
    }
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(fill_gaussian);
HWY_EXPORT(add_path_rows);

sweep::gaussian_rows::gaussian_rows(random_source seeds)
{
    for (auto& row : d_state)
        for (uint32_t& word : row)
            word = static_cast<uint32_t>(seeds());
}

void sweep::gaussian_rows::fill(gr_complex* out, size_t count, float deviation, float mean)
{
    HWY_DYNAMIC_DISPATCH(fill_gaussian)(d_state, out, count, deviation, mean);
}

void sweep::add_paths(const gr_complex* const* x, const gr_complex* h, size_t antennas,
                      size_t width, gr_complex* y)
{
    HWY_DYNAMIC_DISPATCH(add_path_rows)(x, h, antennas, width, y);
}

} // namespace gr::ostbc
#endif
