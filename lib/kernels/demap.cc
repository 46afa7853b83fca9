// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/demap.h"

#include "support/require.h"

#include <algorithm>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/demap.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

constexpr int most_bits = 12;

HWY_INLINE vec finite_or_zero(vec v) { return IfThenElseZero(IsFinite(v), v); }

//! The distance metric of the sign of \p u, on levels +-1, +-3, ... +-top.
HWY_INLINE vec sign_metric(vec u, float top)
{
    const vec one = Set(d, 1);
    const vec size = Abs(u);
    const vec nearest =
        Min(MulAdd(Floor(Mul(size, Set(d, 0.5f))), Set(d, 2), one), Set(d, top));
    // (size + 1)^2 - (size - nearest)^2
    return CopySign(Mul(Add(nearest, one), Sub(MulAdd(size, Set(d, 2), one), nearest)), u);
}

//! Gray labels make each later bit the sign of the axis folded once more.
template <int AxisBits>
HWY_INLINE void axis_bits(vec u, vec weight, vec* bits)
{
    for (int bit = 0; bit < AxisBits; bit++) {
        const auto half = static_cast<float>(1 << (AxisBits - 1 - bit));
        const vec metric = half == 1 ? Mul(u, Set(d, 4)) : sign_metric(u, 2 * half - 1);
        bits[bit] = finite_or_zero(Mul(metric, weight));
        u = Sub(Set(d, half), Abs(u));
    }
}

HWY_INLINE void store_bits(const vec* bits, int count, float* out)
{
    if (count == 2)
        return StoreInterleaved2(bits[0], bits[1], d, out);
    if (count == 4)
        return StoreInterleaved4(bits[0], bits[1], bits[2], bits[3], d, out);
    for (int bit = 0; bit < count; bit++) {
        HWY_ALIGN float values[lanes];
        Store(bits[bit], d, values);
        for (size_t lane = 0; lane < lanes; lane++)
            out[lane * count + bit] = values[lane];
    }
}

template <int AxisBits>
struct on_grid {
    float step;

    static constexpr int bits() { return 2 * AxisBits; }
    HWY_INLINE void operator()(vec re, vec im, vec weight, vec* result) const
    {
        weight = Mul(weight, Set(d, step * step));
        axis_bits<AxisBits>(Mul(im, Set(d, 1 / step)), weight, result);
        axis_bits<AxisBits>(Mul(re, Set(d, 1 / step)), weight, result + AxisBits);
    }
};

struct by_search {
    const std::vector<gr_complex>& points;
    int count;

    int bits() const { return count; }
    HWY_INLINE void operator()(vec re, vec im, vec weight, vec* result) const
    {
        vec nearest[most_bits][2];
        for (int bit = 0; bit < count; bit++)
            nearest[bit][0] = nearest[bit][1] = Set(d, std::numeric_limits<float>::infinity());
        for (size_t label = 0; label < points.size(); label++) {
            // |x - p|^2 less |x|^2, which all points share.
            const gr_complex p = points[label];
            const vec metric = MulAdd(re, Set(d, -2 * p.real()),
                                      MulAdd(im, Set(d, -2 * p.imag()), Set(d, std::norm(p))));
            for (int bit = 0; bit < count; bit++) {
                vec& best = nearest[bit][label >> (count - 1 - bit) & 1];
                best = Min(best, metric);
            }
        }
        for (int bit = 0; bit < count; bit++)
            result[bit] = finite_or_zero(Mul(Sub(nearest[bit][0], nearest[bit][1]), weight));
    }
};

template <typename Metric>
HWY_INLINE void one_vector(const Metric& metric, const gr_complex* x, vec weight, float* out)
{
    vec re;
    vec im;
    LoadInterleaved2(d, floats(x), re, im);
    vec bits[most_bits];
    metric(re, im, IfThenElseZero(And(IsFinite(re), IsFinite(im)), weight), bits);
    store_bits(bits, metric.bits(), out);
}

template <typename Metric>
void each_vector(Metric metric, const gr_complex* x, const float* gain, size_t count,
                 float scale, float* out)
{
    const vec factor = Set(d, scale);
    size_t i = 0;
    for (; i + lanes <= count; i += lanes)
        one_vector(metric, x + i, gain ? Mul(LoadU(d, gain + i), factor) : factor,
                   out + i * metric.bits());
    if (const part tail{count - i}; tail.count) {
        gr_complex symbols[lanes] = {};
        float bits[lanes * most_bits];
        std::copy_n(x + i, tail.count, symbols);
        one_vector(metric, symbols, gain ? Mul(tail.load(gain + i), factor) : factor, bits);
        std::copy_n(bits, tail.count * metric.bits(), out + i * metric.bits());
    }
}

} // namespace

void demap(const std::vector<gr_complex>& points, int bits, float step, const gr_complex* x,
           const float* gain, size_t count, float scale, float* out)
{
    switch (step > 0 ? bits : 0) {
    case 2:
        return each_vector(on_grid<1>{step}, x, gain, count, scale, out);
    case 4:
        return each_vector(on_grid<2>{step}, x, gain, count, scale, out);
    case 6:
        return each_vector(on_grid<3>{step}, x, gain, count, scale, out);
    case 8:
        return each_vector(on_grid<4>{step}, x, gain, count, scale, out);
    default:
        return each_vector(by_search{points, bits}, x, gain, count, scale, out);
    }
}

void pack_signs_simd(const float* soft, size_t count, uint8_t* bytes)
{
    const CappedTag<float, 8> eight;
    constexpr size_t width = MaxLanes(eight);
    for (size_t n = 0; n < count; n++) {
        unsigned byte = 0;
        for (size_t bit = 0; bit < 8; bit += width, soft += width) {
            uint8_t signs[8];
            StoreMaskBits(eight, Gt(Reverse(eight, LoadU(eight, soft)), Zero(eight)), signs);
            byte = byte << width | signs[0];
        }
        bytes[n] = byte;
    }
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(demap);
HWY_EXPORT(pack_signs_simd);

void pack_signs(const float* soft, size_t count, uint8_t* bytes)
{
    HWY_DYNAMIC_DISPATCH(pack_signs_simd)(soft, count, bytes);
}

demap_kernel::demap_kernel(const constellation& points)
    : d_points(points.points()), d_bits(points.bits_per_symbol())
{
    // Levels +-1, +-3, ... of M points have mean power 2 (M - 1) / 3.
    if (points.name() != "custom" && d_bits % 2 == 0)
        d_grid_step = std::sqrt(1.5f / (d_points.size() - 1));
}

demap_kernel demap_kernel::unscaled(const std::vector<gr_complex>& points)
{
    demap_kernel kernel{constellation(points)};
    kernel.d_points = points;
    float largest = 0;
    for (auto point = points.begin(); point != points.end(); ++point) {
        const auto twin = std::find(points.begin(), point, *point);
        require(twin == point,
                "points {} and {} of the constellation are the same, so their labels cannot be "
                "told apart; give each point as one complex number",
                twin - points.begin(), point - points.begin());
        largest = std::max(largest, std::abs(*point));
    }
    // Squared distances must stay well within single precision.
    require_range("the magnitude of the constellation's largest point", largest, 1e-12, 1e12);
    return kernel;
}

void demap_kernel::soft_bits(const gr_complex* x, const float* gain, size_t count, float scale,
                             float* out) const
{
    HWY_DYNAMIC_DISPATCH(demap)(d_points, d_bits, d_grid_step, x, gain, count, scale, out);
}

void demap_kernel::hard_bits(const gr_complex* x, size_t count, uint8_t* out) const
{
    float soft[2048];
    const size_t step = std::size(soft) / d_bits;
    for (size_t first = 0; first < count; first += step) {
        const size_t run = std::min(step, count - first);
        soft_bits(x + first, nullptr, run, 1, soft);
        out = std::transform(soft, soft + run * d_bits, out, [](float bit) { return bit > 0; });
    }
}

} // namespace gr::ostbc
#endif
