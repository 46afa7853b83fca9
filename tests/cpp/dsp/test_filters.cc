// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/correlate.h"
#include "kernels/filter.h"

#include <numeric>

namespace gr::ostbc::test {
namespace {

TEST(filter, agrees_with_direct_convolution)
{
    on_each_target([] {
        const size_t length = 19;
        const samples taps = noise(2 * length, 1);
        std::vector<float> real_taps(length);
        std::transform(taps.begin(), taps.begin() + length, real_taps.begin(),
                       [](gr_complex tap) { return tap.real(); });
        for (size_t count = 0; count < 150; count++) {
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

TEST(filter_edge, agrees_with_a_plain_loop)
{
    on_each_target([] {
        const size_t count = 31;
        const size_t outputs = edge_outputs + 3;
        const samples in = noise(count, 1);
        std::vector<float> rows;
        for (const gr_complex tap : noise(count * outputs, 2))
            rows.insert(rows.end(), 2, tap.real());
        for (const size_t stride : {1, 2}) {
            fenced<gr_complex> out(edge_outputs);
            filter_edge(in.data(), stride, count, rows.data(), 2 * outputs, out.data());
            ASSERT_TRUE(out.intact());
            for (size_t n = 0; n < edge_outputs; n++) {
                exact expected = 0;
                for (size_t k = 0; k < count; k += stride)
                    expected += exact(in[k]) * exact(rows[2 * (k * outputs + n)]);
                ASSERT_LT(std::abs(exact(out[n]) - expected), 1e-5);
            }
        }
    });
}

TEST(downconvert, agrees_with_a_plain_loop)
{
    on_each_target([] {
        const samples gains = noise(3, 4);
        const gr_complex offset = {0.5, -2};
        for (size_t phases = 1; phases <= 3; phases++)
            for (size_t count = 0; count < 20; count++) {
                const samples in = noise(phases * count, 5);
                const samples turns = noise(count, 6);
                std::vector out(3, fenced<gr_complex>(count));
                gr_complex* rows[] = {out[0].data(), out[1].data(), out[2].data()};
                downconvert(in.data(), phases, count, offset, gains.data(), turns.data(), rows);
                for (size_t i = 0; i < in.size(); i++) {
                    const size_t p = i % phases;
                    ASSERT_TRUE(out[p].intact());
                    ASSERT_LT(std::abs(out[p][i / phases] -
                                       (in[i] - offset) * gains[p] * turns[i / phases]),
                              1e-5);
                }
            }
    });
}

exact correlation_coefficient(const exact* before, size_t period)
{
    const exact* now = before + period;
    const exact mean_before = std::accumulate(before, now, exact()) / exact(period);
    const exact mean_now = std::accumulate(now, now + period, exact()) / exact(period);
    exact product = 0;
    double energy_before = 0;
    double energy_now = 0;
    for (size_t n = 0; n < period; n++) {
        product += (now[n] - mean_now) * std::conj(before[n] - mean_before);
        energy_before += std::norm(before[n] - mean_before);
        energy_now += std::norm(now[n] - mean_now);
    }
    return product / std::sqrt(energy_before * energy_now);
}

TEST(lag_correlator, agrees_with_the_definition_however_the_stream_is_cut)
{
    on_each_target([] {
        const size_t blocks = 41;
        for (size_t decimation = 1; decimation <= 3; decimation++)
            for (const auto& [block, span] :
                 {std::pair<size_t, size_t>{8, 4}, {24, 4}, {8, 8}}) {
                const size_t period = span * block;
                samples in = noise(blocks * block * decimation, 7);
                std::vector<exact> values(blocks * block);
                for (size_t n = 0; n < in.size(); n++)
                    values[n / decimation] += in[n] += 2;
                fenced<gr_complex> whole(blocks);
                samples cut(blocks);
                std::fill_n(whole.data(), blocks, 0);
                lag_correlator(decimation, period, block, blocks)
                    .add(in.data(), blocks, whole.data());
                lag_correlator pieces(decimation, period, block, blocks);
                for (size_t b = 0, count = 1; b < blocks; b += count++)
                    pieces.add(&in[b * block * decimation], std::min(count, blocks - b),
                               &cut[b]);
                ASSERT_TRUE(whole.intact());
                for (size_t b = 2 * span - 1; b < blocks; b++) {
                    ASSERT_EQ(whole[b], cut[b]);
                    const exact expected =
                        correlation_coefficient(&values[(b + 1 - 2 * span) * block], period);
                    ASSERT_LT(std::abs(exact(whole[b]) - expected), 1e-5);
                }
            }
    });
}

} // namespace
} // namespace gr::ostbc::test
