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

template <typename Tap>
struct filter_job {
    const gr_complex* const* in;
    size_t streams;
    const Tap* taps;
    size_t length;
    float* out;
};

template <size_t Vectors, typename Access>
HWY_INLINE void tile(const filter_job<float>& job, size_t i, Access access)
{
    vec sum[Vectors];
    for (vec& v : sum)
        v = Zero(d);
    const float* taps = job.taps;
    for (size_t s = 0; s < job.streams; s++, taps += job.length) {
        const float* in = floats(job.in[s]) + i;
        size_t k = 0;
        // The unaligned loads set the pace. Taps that lie a vector apart can share them.
        for (; k + 2 * complex_lanes <= job.length; k += complex_lanes)
            for (const size_t end = k + complex_lanes; k < end; k++) {
                const vec first = Set(d, taps[k]);
                const vec second = Set(d, taps[k + complex_lanes]);
                vec x = access.load(in + 2 * k);
                for (size_t v = 0; v < Vectors; v++) {
                    sum[v] = MulAdd(x, first, sum[v]);
                    x = access.load(in + 2 * k + (v + 1) * lanes);
                    sum[v] = MulAdd(x, second, sum[v]);
                }
            }
        for (; k < job.length; k++)
            for (size_t v = 0; v < Vectors; v++)
                sum[v] = MulAdd(access.load(in + 2 * k + v * lanes), Set(d, taps[k]), sum[v]);
    }
    for (size_t v = 0; v < Vectors; v++)
        access.store(sum[v], job.out + i + v * lanes);
}

template <size_t Vectors, typename Access>
HWY_INLINE void tile(const filter_job<gr_complex>& job, size_t i, Access access)
{
    vec by_real[Vectors];
    vec by_imag[Vectors];
    for (size_t v = 0; v < Vectors; v++)
        by_real[v] = by_imag[v] = Zero(d);
    const gr_complex* tap = job.taps;
    for (size_t s = 0; s < job.streams; s++) {
        const float* in = floats(job.in[s]) + i;
        for (const gr_complex* end = tap + job.length; tap < end; tap++, in += 2)
            for (size_t v = 0; v < Vectors; v++) {
                const vec x = access.load(in + v * lanes);
                by_real[v] = MulAdd(x, Set(d, tap->real()), by_real[v]);
                by_imag[v] = MulAdd(x, Set(d, tap->imag()), by_imag[v]);
            }
    }
    for (size_t v = 0; v < Vectors; v++)
        access.store(join_product(by_real[v], by_imag[v]), job.out + i + v * lanes);
}

// A tile's time is that of its chain of multiply-adds, however narrow it is. So the rest is
// done by the narrowest tile that covers it, moved back over outputs that are then written
// twice.
template <size_t Vectors, typename Tap>
HWY_INLINE void tiles(const filter_job<Tap>& job, size_t i, size_t total)
{
    constexpr size_t width = Vectors * lanes;
    for (; i + width <= total; i += width)
        tile<Vectors>(job, i, whole());
    if (i == total)
        return;
    if (total >= width && (Vectors == 1 || 2 * (total - i) > width))
        return tile<Vectors>(job, total - width, whole());
    if constexpr (Vectors > 1)
        tiles<Vectors / 2>(job, i, total);
    else
        tile<1>(job, i, part{total - i});
}

} // namespace

void filter_real_simd(const gr_complex* const* in, size_t streams, const float* taps,
                      size_t length, size_t count, gr_complex* out)
{
    // Eight would hide the latency too, but the modem filters 136 slots at a time.
    tiles<9>(filter_job<float>{in, streams, taps, length, floats(out)}, 0, 2 * count);
}

void filter_complex_simd(const gr_complex* const* in, size_t streams, const gr_complex* taps,
                         size_t length, size_t count, gr_complex* out)
{
    tiles<4>(filter_job<gr_complex>{in, streams, taps, length, floats(out)}, 0, 2 * count);
}

void filter_edge_simd(const gr_complex* in, size_t stride, size_t count, const float* rows,
                      size_t row_step, gr_complex* out)
{
    vec sum[2 * edge_outputs / lanes];
    for (vec& v : sum)
        v = Zero(d);
    for (size_t k = 0; k < count; k += stride) {
        const vec x = repeated(floats(in + k));
        for (size_t v = 0; v < std::size(sum); v++)
            sum[v] = MulAdd(x, LoadU(d, rows + k * row_step + v * lanes), sum[v]);
    }
    for (size_t v = 0; v < std::size(sum); v++)
        StoreU(sum[v], d, floats(out) + v * lanes);
}

void interleave_simd(const gr_complex* const* in, size_t phases, size_t count, gr_complex* out)
{
    const Repartition<double, tag> samples;
    size_t done = 0;
    for (; phases == 2 && done + complex_lanes <= count; done += complex_lanes)
        StoreInterleaved2(BitCast(samples, LoadU(d, floats(in[0] + done))),
                          BitCast(samples, LoadU(d, floats(in[1] + done))), samples,
                          reinterpret_cast<double*>(out + 2 * done));
    for (size_t p = 0; p < phases; p++)
        for (size_t n = done; n < count; n++)
            out[n * phases + p] = in[p][n];
}

void downconvert_simd(const gr_complex* in, size_t phases, size_t count,
                      const gr_complex& offset, const gr_complex* gains,
                      const gr_complex* turns, gr_complex* const* out)
{
    const vec shift = repeated(floats(&offset));
    const auto convert = [&](vec x, gr_complex gain, size_t n, gr_complex* to,
                             auto access) HWY_ATTR {
        x = Sub(x, shift);
        x = MulAdd(swapped(x), alternating(-gain.imag(), gain.imag()),
                   Mul(x, Set(d, gain.real())));
        access.store(times(x, access.load(floats(turns + n))), floats(to + n));
    };
    size_t done = 0;
    if (phases == 2) {
        const Repartition<double, tag> samples;
        const gr_complex gain[] = {gains[0], gains[1]};
        gr_complex* const to[] = {out[0], out[1]};
        for (; done + complex_lanes <= count; done += complex_lanes) {
            const auto low = BitCast(samples, LoadU(d, floats(in + 2 * done)));
            const auto high = BitCast(samples, LoadU(d, floats(in + 2 * done) + lanes));
            convert(BitCast(d, ConcatEven(samples, high, low)), gain[0], done, to[0], whole());
            convert(BitCast(d, ConcatOdd(samples, high, low)), gain[1], done, to[1], whole());
        }
    }
    for (size_t p = 0; p < phases; p++) {
        const gr_complex gain = {gains[p].real(), gains[p].imag()};
        gr_complex* to = out[p];
        for (size_t n = done; phases > 1 && n < count; n++)
            to[n] = in[n * phases + p];
        const gr_complex* from = phases > 1 ? to : in;
        size_t n = done;
        for (; n + complex_lanes <= count; n += complex_lanes)
            convert(LoadU(d, floats(from + n)), gain, n, to, whole());
        if (const part tail{2 * (count - n)}; tail.count)
            convert(tail.load(floats(from + n)), gain, n, to, tail);
    }
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(filter_real_simd);
HWY_EXPORT(filter_complex_simd);
HWY_EXPORT(filter_edge_simd);
HWY_EXPORT(interleave_simd);
HWY_EXPORT(downconvert_simd);

void filter_real(const gr_complex* in, const float* taps, size_t length, size_t count,
                 gr_complex* out)
{
    filter_real_and_sum(&in, 1, taps, length, count, out);
}

void filter_real_and_sum(const gr_complex* const* in, size_t streams, const float* taps,
                         size_t length, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(filter_real_simd)(in, streams, taps, length, count, out);
}

void filter_and_sum(const gr_complex* const* in, size_t streams, const gr_complex* taps,
                    size_t length, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(filter_complex_simd)(in, streams, taps, length, count, out);
}

void filter_edge(const gr_complex* in, size_t stride, size_t count, const float* rows,
                 size_t row_step, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(filter_edge_simd)(in, stride, count, rows, row_step, out);
}

void interleave(const gr_complex* const* in, size_t phases, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(interleave_simd)(in, phases, count, out);
}

void downconvert(const gr_complex* in, size_t phases, size_t count, const gr_complex& offset,
                 const gr_complex* gains, const gr_complex* turns, gr_complex* const* out)
{
    HWY_DYNAMIC_DISPATCH(downconvert_simd)(in, phases, count, offset, gains, turns, out);
}

} // namespace gr::ostbc
#endif
