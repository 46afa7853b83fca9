// SPDX-License-Identifier: GPL-3.0-or-later
// Helpers for vectors of interleaved complex floats. Highway includes this once per target.
#if defined(OSTBC_SIMD_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef OSTBC_SIMD_INL_H
#undef OSTBC_SIMD_INL_H
#else
#define OSTBC_SIMD_INL_H
#endif

#include "kernels/backend.h"

#include <gnuradio/gr_complex.h>
#include <hwy/highway.h>

#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {

using namespace hwy::HWY_NAMESPACE;

using tag = CappedTag<float, max_lanes>;
using vec = Vec<tag>;
constexpr tag d;
constexpr size_t lanes = MaxLanes(d);
constexpr size_t complex_lanes = lanes / 2;

HWY_INLINE const float* floats(const gr_complex* p)
{
    return reinterpret_cast<const float*>(p);
}
HWY_INLINE float* floats(gr_complex* p) { return reinterpret_cast<float*>(p); }

// Loops are written once over these two, so that a tail rounds exactly as the body does and
// the result cannot depend on how a stream is cut.
struct whole {
    static HWY_INLINE vec load(const float* p) { return LoadU(d, p); }
    static HWY_INLINE void store(vec v, float* p) { StoreU(v, d, p); }
    static HWY_INLINE void store_even(vec v, float* p)
    {
        StoreU(LowerHalf(Half<tag>(), ConcatEven(d, v, v)), Half<tag>(), p);
    }
};

// Only AVX-512 has masks that are both quick and safe at the end of a page.
struct part {
    size_t count; //!< floats

    HWY_INLINE vec load(const float* p) const
    {
#if HWY_TARGET == HWY_AVX3
        return MaskedLoad(FirstN(d, count), d, p);
#else
        HWY_ALIGN float padded[lanes] = {};
        std::memcpy(padded, p, count * sizeof(float));
        return Load(d, padded);
#endif
    }
    HWY_INLINE void store(vec v, float* p) const
    {
#if HWY_TARGET == HWY_AVX3
        BlendedStore(v, FirstN(d, count), d, p);
#else
        HWY_ALIGN float all[lanes];
        Store(v, d, all);
        std::memcpy(p, all, count * sizeof(float));
#endif
    }
    HWY_INLINE void store_even(vec v, float* p) const
    {
        part{count / 2}.store(ConcatEven(d, v, v), p);
    }
};

//! (re, im) becomes (im, re).
HWY_INLINE vec swapped(vec v) { return Shuffle2301(v); }

HWY_INLINE vec alternating(float even, float odd) { return OddEven(Set(d, odd), Set(d, even)); }

//! The two floats at \p pair, repeated.
HWY_INLINE vec repeated(const float* pair)
{
    double bits = 0;
    std::memcpy(&bits, pair, sizeof bits);
    return BitCast(d, Set(Repartition<double, tag>(), bits));
}

//! For a number in registers, which a load of both parts at once would have to wait for.
HWY_INLINE vec repeated(gr_complex z) { return alternating(z.real(), z.imag()); }

//! The complex product with a factor given as its real part and its imaginary part.
HWY_INLINE vec join_product(vec times_real, vec times_imag)
{
    return MulAdd(swapped(times_imag), alternating(-1, 1), times_real);
}

HWY_INLINE vec times(vec a, vec b)
{
    return join_product(Mul(a, DupEven(b)), Mul(a, DupOdd(b)));
}

HWY_INLINE vec times_conjugate(vec a, vec b)
{
    return NegMulAdd(swapped(Mul(a, DupOdd(b))), alternating(-1, 1), Mul(a, DupEven(b)));
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
