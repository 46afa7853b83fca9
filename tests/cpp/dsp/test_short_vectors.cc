// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/short_vectors.h"
#include "kernels/turn.h"

namespace gr::ostbc::test {
namespace {

// Past two of the widest vectors twice over, so that every kind of tail is met.
constexpr size_t longest = 40;

TEST(turn, agrees_with_the_exponential)
{
    for (const double whole : {0.0, -1.0, 3.0, -1e6, 1e7})
        for (int step = 0; step < 10000; step++) {
            const double cycles = whole + step / 10000.0;
            ASSERT_LT(std::abs(exact(turn(cycles)) - phasor(cycles - whole)), 2e-7) << cycles;
        }
    EXPECT_EQ(turn(0), gr_complex(1));
    EXPECT_TRUE(std::isnan(turn(NAN).real()));
    EXPECT_TRUE(std::isnan(turn(INFINITY).real()));
}

TEST(short_vectors, sum_as_a_plain_loop_does)
{
    on_each_target([] {
        for (size_t count = 1; count <= longest; count++) {
            const samples a = noise(count, 1);
            const samples b = noise(count, 2);
            exact products = 0;
            exact sum = 0;
            for (size_t n = 0; n < count; n++) {
                products += exact(a[n]) * std::conj(exact(b[n]));
                sum += a[n];
            }
            ASSERT_LT(std::abs(exact(inner(a.data(), b.data(), count)) - products), 1e-5);
            ASSERT_NEAR(inner_real(a.data(), b.data(), count), products.real(), 1e-5);
            ASSERT_LT(std::abs(exact(mean(a.data(), count)) - sum / exact(count)), 1e-6);
        }
        EXPECT_EQ(inner(nullptr, nullptr, 0), gr_complex(0));
    });
}

//! \p kernel(x, b, count) must leave \p expected(x[n], b[n], n) in x.
template <typename Kernel, typename Expected>
void check_in_place(size_t count, Kernel kernel, Expected expected)
{
    const samples a = noise(count, 3);
    const samples b = noise(count, 4);
    fenced<gr_complex> x(count);
    std::copy(a.begin(), a.end(), x.data());
    kernel(x.data(), b.data(), count);
    ASSERT_TRUE(x.intact());
    for (size_t n = 0; n < count; n++)
        ASSERT_LT(std::abs(exact(x[n]) - expected(exact(a[n]), exact(b[n]), n)), 2e-5)
            << n << " of " << count;
}

TEST(short_vectors, work_in_place_at_every_length)
{
    on_each_target([] {
        for (size_t count = 0; count <= longest; count++) {
            check_in_place(
                count, [](auto x, auto b, size_t n) { multiply(x, b, n, x); },
                [](exact a, exact b, size_t) { return a * b; });
            check_in_place(
                count, [](auto x, auto b, size_t n) { multiply_conjugate(b, x, n, x); },
                [](exact a, exact b, size_t) { return b * std::conj(a); });
            check_in_place(
                count, [](auto x, auto b, size_t n) { add_conjugate_products(x, b, n, x); },
                [](exact a, exact b, size_t) { return a + a * std::conj(b); });
            check_in_place(
                count, [](auto x, auto, size_t n) { scale(x, -1.5, n, x); },
                [](exact a, exact, size_t) { return -1.5 * a; });
            check_in_place(
                count, [](auto x, auto b, size_t n) { blend(x, 0.5, b, -2, n, x); },
                [](exact a, exact b, size_t) { return 0.5 * a - 2.0 * b; });
        }
    });
}

TEST(short_vectors, rotate_without_drifting)
{
    on_each_target([] {
        for (const size_t count : {0, 1, 3, 4, 7, 8, 9, 53, 129, 100003}) {
            const auto phase = [](size_t n) { return phasor(0.3 - 0.0137 * n); };
            check_in_place(
                count, [](auto x, auto, size_t n) { rotate(x, n, 0.3, -0.0137, x); },
                [&](exact a, exact, size_t n) { return a * phase(n); });
            check_in_place(
                count, [](auto x, auto, size_t n) { rotate(nullptr, n, 0.3, -0.0137, x); },
                [&](exact, exact, size_t n) { return phase(n); });
        }
    });
}

} // namespace
} // namespace gr::ostbc::test
