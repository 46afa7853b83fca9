// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/peaks.h"

namespace gr::ostbc::test {
namespace {

constexpr size_t lengths[] = {1, 3, 8, 15, 16, 17, 52, 80, 4099};

exact excess_of(exact x, double radius) { return x * std::max(0.0, 1 - radius / std::abs(x)); }

TEST(peak_kernels, scale_and_limit_i_and_q)
{
    on_each_target([] {
        for (const size_t count : lengths) {
            const samples x = noise(count, count);
            fenced<gr_complex> out(count);
            scale_and_limit(x.data(), count, {0.6f, -0.8f}, 0.9f, out.data());
            for (size_t n = 0; n < count; n++) {
                const exact y = exact(x[n]) * exact(0.6, -0.8);
                ASSERT_NEAR(out[n].real(), std::clamp(y.real(), -0.9, 0.9), 1e-6);
                ASSERT_NEAR(out[n].imag(), std::clamp(y.imag(), -0.9, 0.9), 1e-6);
            }
            EXPECT_TRUE(out.intact());
        }
    });
}

TEST(peak_kernels, find_the_excess_at_the_samples_and_between_them)
{
    const midpoint_taps taps = {0.6f, -0.15f, 0.05f};
    const auto midpoint = [&](auto at, ptrdiff_t before) {
        exact sum = 0;
        for (ptrdiff_t k = 0; k < 3; k++)
            sum += double{taps[k]} * (at(before - k) + at(before + 1 + k));
        return sum;
    };
    on_each_target([&] {
        for (const size_t count : lengths) {
            samples all = noise(count + 2 * midpoint_reach, count);
            all[midpoint_reach] = 0;
            const gr_complex* x = &all[midpoint_reach];
            fenced<gr_complex> own(count);
            fenced<gr_complex> shared(count);
            fenced<gr_complex> scratch(count + midpoint_reach);
            const float peak = excess_over(x, count, 1.1f, own.data());
            excess_with_midpoints(x, count, 1.1f, taps, scratch.data(), shared.data());

            const auto between = [&](ptrdiff_t n) {
                return excess_of(midpoint([&](ptrdiff_t k) { return exact(x[k]); }, n), 1.1);
            };
            float largest = 0;
            for (ptrdiff_t n = 0; n < count; n++) {
                largest = std::max(largest, std::norm(x[n]));
                const exact expected = excess_of(x[n], 1.1);
                ASSERT_LT(std::abs(exact(own[n]) - expected), 0.005);
                ASSERT_LT(std::abs(exact(shared[n]) - expected - midpoint(between, n - 1)),
                          0.01);
            }
            EXPECT_FLOAT_EQ(peak, largest);
            EXPECT_FLOAT_EQ(largest_power(x, count), largest);
            EXPECT_TRUE(own.intact() && shared.intact() && scratch.intact());
        }
    });
}

TEST(peak_kernels, tally_as_the_full_tally_does)
{
    on_each_target([] {
        for (const size_t count : lengths)
            for (const bool with_zero : {false, true}) {
                samples x = noise(count, count);
                x[count / 2] *= !with_zero;
                power_tally full;
                power_tally quick;
                full.add(x.data(), count, INFINITY);
                tally_unclipped(x.data(), count, quick);
                EXPECT_EQ(quick.samples, count);
                EXPECT_EQ(quick.zeros, with_zero);
                EXPECT_NEAR(quick.sum, full.sum, 1e-6 * full.sum);
                EXPECT_FLOAT_EQ(quick.peak, full.peak);
                EXPECT_FLOAT_EQ(quick.least, full.least);
            }
    });
}

} // namespace
} // namespace gr::ostbc::test
