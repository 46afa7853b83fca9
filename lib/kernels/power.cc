// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/power.h"

#include "support/numbers.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/power.cc"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ostbc::HWY_NAMESPACE {
namespace {

// 140 dB under full scale: below any converter, above the residue of sums that should cancel.
constexpr float zero_power = 1e-14f;

// One pass for all five figures, where VOLK would take one each.
struct running {
    using wide = Repartition<double, tag>;
    using counter = RebindToSigned<tag>;

    Vec<wide> sum;
    vec peak;
    vec least;
    Vec<counter> zeros;
    Vec<counter> clipped;

    HWY_INLINE void add(vec low, vec high, Mask<tag> valid, float clip_level)
    {
        const vec re = ConcatEven(d, high, low);
        const vec im = ConcatOdd(d, high, low);
        vec power = MulAdd(re, re, Mul(im, im));
        const auto finite = IsFinite(power);
        power = IfThenElseZero(finite, power);
        const auto inside = And(finite, Le(Max(Abs(re), Abs(im)), Set(d, clip_level)));
        // Doubles, so that the mean does not depend on how the stream is cut.
        sum = Add(sum, Add(PromoteTo(wide(), LowerHalf(Half<tag>(), power)),
                           PromoteTo(wide(), UpperHalf(Half<tag>(), power))));
        peak = Max(peak, power);
        least = Min(least, IfThenElse(valid, power, least));
        zeros = Sub(zeros, BitCast(counter(),
                                   VecFromMask(d, And(valid, Le(power, Set(d, zero_power))))));
        clipped = Sub(clipped, BitCast(counter(), VecFromMask(d, Not(inside))));
    }
};

} // namespace

power_tally tally_power(const gr_complex* x, size_t count, float clip_level, gr_complex* copy)
{
    power_tally result;
    running r = {Zero(running::wide()), Zero(d), Set(d, result.least), Zero(running::counter()),
                 Zero(running::counter())};
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const vec low = LoadU(d, floats(x + i));
        const vec high = LoadU(d, floats(x + i) + lanes);
        r.add(low, high, FirstN(d, lanes), clip_level);
        if (copy) {
            StoreU(low, d, floats(copy + i));
            StoreU(high, d, floats(copy + i) + lanes);
        }
    }
    if (copy)
        std::copy(x + i, x + count, copy + i);
    if (i < count) {
        gr_complex tail[lanes] = {};
        std::copy(x + i, x + count, tail);
        r.add(LoadU(d, floats(tail)), LoadU(d, floats(tail) + lanes), FirstN(d, count - i),
              clip_level);
    }
    result.samples = count;
    result.zeros = GetLane(SumOfLanes(running::counter(), r.zeros));
    result.clipped = GetLane(SumOfLanes(running::counter(), r.clipped));
    result.sum = GetLane(SumOfLanes(running::wide(), r.sum));
    result.peak = GetLane(MaxOfLanes(d, r.peak));
    result.least = GetLane(MinOfLanes(d, r.least));
    return result;
}

} // namespace gr::ostbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ostbc {

HWY_EXPORT(tally_power);

void power_tally::add(const gr_complex* x, size_t count, float clip_level, gr_complex* copy)
{
    add(HWY_DYNAMIC_DISPATCH(tally_power)(x, count, clip_level, copy));
}

void power_tally::add(const power_tally& other)
{
    samples += other.samples;
    zeros += other.zeros;
    clipped += other.clipped;
    sum += other.sum;
    peak = std::max(peak, other.peak);
    least = std::min(least, other.least);
}

power_report report_power(const std::vector<power_tally>& antennas)
{
    constexpr double infinity = std::numeric_limits<double>::infinity();
    power_report report;
    for (const power_tally& t : antennas) {
        const double count = std::max<double>(t.samples, 1);
        const double mean = t.sum / count;
        report.samples = t.samples;
        report.mean_power.push_back(mean);
        report.peak_to_average.push_back(mean > 0 ? t.peak / mean : 0);
        report.average_to_min.push_back(t.zeros ? infinity : mean / t.least);
        report.zero_probability.push_back(t.zeros / count);
        report.clipped.push_back(t.clipped);
    }
    const auto [weakest, strongest] =
        std::minmax_element(report.mean_power.begin(), report.mean_power.end());
    if (!antennas.empty() && *strongest > 0)
        report.imbalance_db = power_to_db(*strongest / *weakest);
    return report;
}

} // namespace gr::ostbc
#endif
