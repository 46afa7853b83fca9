// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/short_vectors.h"

#include "kernels/turn.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/short_vectors.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

// A rotation starts afresh after so many values, which keeps its error below 1e-5.
constexpr size_t rotation_run = 128;

HWY_INLINE gr_complex first_sample(vec v) { return {GetLane(v), GetLane(swapped(v))}; }

//! Stores value(load), where load(x) gives the vector of x at that place. The last vector
//! overlaps the one before, and is made first since its inputs may be overwritten.
template <typename Value>
HWY_INLINE void store_each(size_t count, gr_complex* out, Value value)
{
    if (count < complex_lanes) {
        for (size_t n = 0; n < count; n++)
            out[n] = first_sample(
                value([=](const gr_complex* x) HWY_ATTR { return repeated(floats(x + n)); }));
        return;
    }
    const auto at = [&](size_t n) HWY_ATTR {
        return value([=](const gr_complex* x) HWY_ATTR { return LoadU(d, floats(x + n)); });
    };
    const size_t last = count - complex_lanes;
    const vec ending = at(last);
    for (size_t n = 0; n < last; n += complex_lanes)
        StoreU(at(n), d, floats(out + n));
    StoreU(ending, d, floats(out + last));
}

//! Calls add(load, half) for each vector, with zeros for what an overlapping one repeats. The
//! halves alternate, so that one sum need not wait for the other.
template <typename Add>
HWY_INLINE void add_each(size_t count, Add add)
{
    const auto at = [&](size_t n, size_t half) HWY_ATTR {
        add([=](const gr_complex* x) HWY_ATTR { return LoadU(d, floats(x + n)); }, half);
    };
    size_t n = 0;
    for (; n + 2 * complex_lanes <= count; n += 2 * complex_lanes) {
        at(n, 0);
        at(n + complex_lanes, 1);
    }
    if (n + complex_lanes <= count) {
        at(n, 0);
        n += complex_lanes;
    }
    for (; count < complex_lanes && n < count; n++)
        add([=](const gr_complex* x)
                HWY_ATTR { return IfThenElseZero(FirstN(d, 2), repeated(floats(x + n))); },
            0);
    if (n < count)
        add(
            [=](const gr_complex* x) HWY_ATTR {
                return IfThenZeroElse(FirstN(d, 2 * (n + complex_lanes - count)),
                                      LoadU(d, floats(x + count - complex_lanes)));
            },
            1);
}

HWY_INLINE gr_complex sum_of_samples(vec v)
{
    HWY_ALIGN float parts[lanes];
    Store(v, d, parts);
    for (size_t width = lanes / 2; width >= 2; width /= 2)
        for (size_t lane = 0; lane < width; lane++)
            parts[lane] += parts[lane + width];
    return {parts[0], parts[1]};
}

} // namespace

gr_complex inner_simd(const gr_complex* a, const gr_complex* b, size_t count)
{
    vec by_real[] = {Zero(d), Zero(d)};
    vec by_imag[] = {Zero(d), Zero(d)};
    add_each(count, [&](auto load, size_t half) HWY_ATTR {
        const vec x = load(a);
        const vec y = load(b);
        by_real[half] = MulAdd(x, DupEven(y), by_real[half]);
        by_imag[half] = NegMulAdd(x, DupOdd(y), by_imag[half]);
    });
    return sum_of_samples(
        join_product(Add(by_real[0], by_real[1]), Add(by_imag[0], by_imag[1])));
}

float inner_real_simd(const gr_complex* a, const gr_complex* b, size_t count)
{
    vec sum[] = {Zero(d), Zero(d)};
    add_each(count, [&](auto load, size_t half)
                        HWY_ATTR { sum[half] = MulAdd(load(a), load(b), sum[half]); });
    return GetLane(SumOfLanes(d, Add(sum[0], sum[1])));
}

gr_complex mean_simd(const gr_complex* x, size_t count)
{
    vec sum[] = {Zero(d), Zero(d)};
    add_each(count,
             [&](auto load, size_t half) HWY_ATTR { sum[half] = Add(sum[half], load(x)); });
    return sum_of_samples(Add(sum[0], sum[1])) / static_cast<float>(count);
}

void multiply_simd(const gr_complex* a, const gr_complex* b, size_t count, gr_complex* out)
{
    store_each(count, out, [=](auto load) HWY_ATTR { return times(load(a), load(b)); });
}

void multiply_conjugate_simd(const gr_complex* a, const gr_complex* b, size_t count,
                             gr_complex* out)
{
    store_each(count, out,
               [=](auto load) HWY_ATTR { return times_conjugate(load(a), load(b)); });
}

void add_conjugate_products_simd(const gr_complex* a, const gr_complex* b, size_t count,
                                 gr_complex* sum)
{
    store_each(count, sum, [=](auto load) HWY_ATTR {
        return Add(load(sum), times_conjugate(load(a), load(b)));
    });
}

void scale_simd(const gr_complex* in, float factor, size_t count, gr_complex* out)
{
    store_each(count, out, [=](auto load) HWY_ATTR { return Mul(load(in), Set(d, factor)); });
}

void blend_simd(const gr_complex* a, float a_weight, const gr_complex* b, float b_weight,
                size_t count, gr_complex* out)
{
    store_each(count, out, [=](auto load) HWY_ATTR {
        return MulAdd(load(a), Set(d, a_weight), Mul(load(b), Set(d, b_weight)));
    });
}

void rotate_simd(const gr_complex* in, size_t count, double start, double step, gr_complex* out)
{
    if (count < complex_lanes) {
        for (size_t n = 0; n < count; n++)
            out[n] = (in ? in[n] : 1) * turn(start + step * n);
        return;
    }
    vec across = alternating(1, 0);
    for (size_t lane = 1; lane < complex_lanes; lane++)
        across = IfThenElse(FirstN(d, 2 * lane), across, repeated(turn(step * lane)));
    const vec onward = repeated(turn(step * complex_lanes));
    const auto fresh = [&](size_t n)
                           HWY_ATTR { return times(across, repeated(turn(start + step * n))); };
    const auto turned = [&](vec phase, size_t n) HWY_ATTR {
        return in ? times(LoadU(d, floats(in + n)), phase) : phase;
    };
    const size_t last = count - complex_lanes;
    const vec ending = turned(fresh(last), last);
    vec phase = across;
    for (size_t n = 0; n < last; n += complex_lanes) {
        phase = n % rotation_run ? times(phase, onward) : fresh(n);
        StoreU(turned(phase, n), d, floats(out + n));
    }
    StoreU(ending, d, floats(out + last));
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(inner_simd);
HWY_EXPORT(inner_real_simd);
HWY_EXPORT(mean_simd);
HWY_EXPORT(multiply_simd);
HWY_EXPORT(multiply_conjugate_simd);
HWY_EXPORT(add_conjugate_products_simd);
HWY_EXPORT(scale_simd);
HWY_EXPORT(blend_simd);
HWY_EXPORT(rotate_simd);

gr_complex inner(const gr_complex* a, const gr_complex* b, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(inner_simd)(a, b, count);
}

float inner_real(const gr_complex* a, const gr_complex* b, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(inner_real_simd)(a, b, count);
}

gr_complex mean(const gr_complex* x, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(mean_simd)(x, count);
}

void multiply(const gr_complex* a, const gr_complex* b, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_simd)(a, b, count, out);
}

void multiply_conjugate(const gr_complex* a, const gr_complex* b, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(multiply_conjugate_simd)(a, b, count, out);
}

void add_conjugate_products(const gr_complex* a, const gr_complex* b, size_t count,
                            gr_complex* sum)
{
    HWY_DYNAMIC_DISPATCH(add_conjugate_products_simd)(a, b, count, sum);
}

void scale(const gr_complex* in, float factor, size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(scale_simd)(in, factor, count, out);
}

void blend(const gr_complex* a, float a_weight, const gr_complex* b, float b_weight,
           size_t count, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(blend_simd)(a, a_weight, b, b_weight, count, out);
}

void rotate(const gr_complex* in, size_t count, double start, double step, gr_complex* out)
{
    HWY_DYNAMIC_DISPATCH(rotate_simd)(in, count, start, step, out);
}

} // namespace gr::ostbc
#endif
