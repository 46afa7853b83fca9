// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/filter.h"

namespace gr::ostbc::test {
namespace {

TEST(filter, agrees_with_direct_convolution)
{
    on_each_target([] {
        const size_t length = 11;
        const samples taps = noise(2 * length, 1);
        std::vector<float> real_taps(length);
        std::transform(taps.begin(), taps.begin() + length, real_taps.begin(),
                       [](gr_complex tap) { return tap.real(); });
        for (size_t count = 0; count < 80; count++) {
            const samples a = noise(count + length - 1, 2);
            const samples b = noise(count + length - 1, 3);
            const gr_complex* both[] = {a.data(), b.data()};
            fenced<gr_complex> real(count);
            fenced<gr_complex> summed(count);
            filter_real(a.data(), real_taps.data(), length, count, real.data());
            filter_and_sum(both, 2, taps.data(), length, count, summed.data());
            ASSERT_TRUE(real.intact() && summed.intact());
            for (size_t n = 0; n < count; n++) {
                exact expected_real = 0;
                exact expected_sum = 0;
                for (size_t k = 0; k < length; k++) {
                    expected_real += exact(a[n + k]) * exact(real_taps[k]);
                    expected_sum += exact(a[n + k]) * exact(taps[k]) +
                                    exact(b[n + k]) * exact(taps[length + k]);
                }
                ASSERT_LT(std::abs(exact(real[n]) - expected_real), 1e-5);
                ASSERT_LT(std::abs(exact(summed[n]) - expected_sum), 1e-5);
            }
        }
    });
}

} // namespace
} // namespace gr::ostbc::test
