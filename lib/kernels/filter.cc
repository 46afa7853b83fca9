// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/filter.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/filter.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

template <size_t Vectors, typename Access>
HWY_INLINE void real_tile(const float* in, const float* taps, size_t length, float* out,
                          Access access)
{
    vec sum[Vectors];
    for (vec& v : sum)
        v = Zero(d);
    for (size_t k = 0; k < length; k++)
        for (size_t v = 0; v < Vectors; v++)
            sum[v] = MulAdd(access.load(in + 2 * k + v * lanes), Set(d, taps[k]), sum[v]);
    for (size_t v = 0; v < Vectors; v++)
        access.store(sum[v], out + v * lanes);
}

struct sum_job {
    const gr_complex* const* in;
    size_t streams;
    const gr_complex* taps;
    size_t length;
    float* out;
};

template <size_t Vectors, typename Access>
HWY_INLINE void complex_tile(const sum_job& job, size_t i, Access access)
{
    vec by_real[Vectors];
    vec by_imag[Vectors];
    for (size_t v = 0; v < Vectors; v++)
        by_real[v] = by_imag[v] = Zero(d);
    const gr_complex* tap = job.taps;
    for (size_t s = 0; s < job.streams; s++)
        for (size_t k = 0; k < job.length; k++, tap++)
            for (size_t v = 0; v < Vectors; v++) {
                const vec x = access.load(floats(job.in[s] + k) + i + v * lanes);
                by_real[v] = MulAdd(x, Set(d, tap->real()), by_real[v]);
                by_imag[v] = MulAdd(x, Set(d, tap->imag()), by_imag[v]);
            }
    for (size_t v = 0; v < Vectors; v++)
        access.store(join_product(by_real[v], by_imag[v]), job.out + i + v * lanes);
}

} // namespace

void filter_real_simd(const gr_complex* in, const float* taps, size_t length, size_t count,
                      gr_complex* out)
{
    const size_t total = 2 * count;
    size_t i = 0;
    for (; i + 8 * lanes <= total; i += 8 * lanes)
        real_tile<8>(floats(in) + i, taps, length, floats(out) + i, whole());
    for (; i + 2 * lanes <= total; i += 2 * lanes)
        real_tile<2>(floats(in) + i, taps, length, floats(out) + i, whole());
    if (i < total && total >= 2 * lanes) {
        // Doing some outputs twice is quicker than part vectors.
        i = total - 2 * lanes;
        return real_tile<2>(floats(in) + i, taps, length, floats(out) + i, whole());
    }
    for (; i < total; i += lanes)
        real_tile<1>(floats(in) + i, taps, length, floats(out) + i,
                     part{std::min(lanes, total - i)});
}

void filter_and_sum_simd(const gr_complex* const* in, size_t streams, const gr_complex* taps,
                         size_t length, size_t count, gr_complex* out)
{
    const sum_job job = {in, streams, taps, length, floats(out)};
    const size_t total = 2 * count;
    size_t i = 0;
    for (; i + 4 * lanes <= total; i += 4 * lanes)
        complex_tile<4>(job, i, whole());
    for (; i + lanes <= total; i += lanes)
        complex_tile<1>(job, i, whole());
    if (i < total && total >= lanes)
        complex_tile<1>(job, total - lanes, whole());
    else if (i < total)
        complex_tile<1>(job, i, part{total - i});
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(filter_real_simd);
HWY_EXPORT(filter_and_sum_simd);

void filter_real(const gr_complex* in, const float* taps, size_t length, size_t count,
                 gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(filter_real_simd)(in, taps, length, count, out);
}

void filter_and_sum(const gr_complex* const* in, size_t streams, const gr_complex* taps,
                    size_t length, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(filter_and_sum_simd)(in, streams, taps, length, count, out);
}

} // namespace gr::ostbc
#endif
