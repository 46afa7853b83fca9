// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/rescue/antenna_remedies.h"
#include "modem/rescue/carrier_canceller.h"
#include "modem/rescue/channel_interpolator.h"
#include "modem/rescue/codeword_fit.h"
#include "modem/rescue/noise_map.h"
#include "modem/rescue/spectrum.h"
#include "modem/vector_math.h"
#include "support.h"

// Each remedy alone, on a signal whose clean form is known.
namespace gr::ostbc::test {
namespace {

constexpr sample_range whole = {0, 8192};

//! Noise of power 1 stands for the signal, and `add` gives the fault of an antenna and a
//! sample.
struct scene {
    template <typename Fault>
    scene(int antennas, Fault add) : heard(antennas)
    {
        heard.add_zeros(whole.size());
        for (int r = 0; r < antennas; r++) {
            clean.push_back(noise(whole.size(), r));
            for (int64_t n = 0; n < whole.end; n++)
                *heard.at(r, n) = clean[r][n] + gr_complex(add(r, n));
        }
    }

    double error_db() const
    {
        double sum = 0;
        for (int64_t n = 0; n < whole.end; n++)
            sum += std::norm(*heard.at(0, n) - clean[0][n]);
        return power_to_db(sum / whole.size());
    }

    std::vector<samples> clean;
    sample_copy heard;
    findings found;
};

std::unique_ptr<waveform> ofdm(const code& c = "siso")
{
    modem_config config;
    config.waveform = "ofdm";
    return waveform::make(c, config);
}

TEST(blanker, zeroes_impulses_and_nothing_else)
{
    scene hit(1, [](int, int64_t n) { return n % 1000 == 7 ? 50 : 0; });
    blank_impulses(hit.heard, whole, hit.found);
    for (int64_t n = 0; n < whole.end; n++)
        ASSERT_EQ(*hit.heard.at(0, n), n % 1000 == 7 ? 0 : hit.clean[0][n]) << n;
    EXPECT_NEAR(power_to_db(hit.found.strongest.level), 34, 0.3);

    scene quiet(1, [](int, int64_t) { return 0; });
    blank_impulses(quiet.heard, whole, quiet.found);
    EXPECT_FALSE(quiet.found.changed);
}

TEST(blanker, blanks_a_burst_and_levels_a_gain_that_settles)
{
    const samples loud = noise(whole.size(), 9);
    scene hit(1, [&](int, int64_t n) { return n / 320 == 10 ? 10.0f * loud[n] : 0; });
    volk_scale(hit.heard.at(0, 0), 8, 160, hit.heard.at(0, 0));
    quieten(hit.heard, loud_stretches(hit.heard, whole, 16), {0, 576}, 16, hit.found);
    ASSERT_EQ(hit.found.blanked.size(), 1);
    EXPECT_EQ(hit.found.blanked[0].first, 3200);
    EXPECT_EQ(hit.found.blanked[0].end, 3520);
    EXPECT_NEAR(mean_power(hit.heard, {0, 160}), 1, 0.15);
}

TEST(carrier_canceller, leaves_a_thousandth_of_the_signal_however_strong_the_carrier)
{
    for (const double db : {-5, 15, 40}) {
        scene hit(1, [=](int, int64_t n) { return db_to_amplitude(db) * phasor(0.12345 * n); });
        spectrum meter(*ofdm());
        meter.measure(hit.heard, whole);
        const auto peaks = meter.peaks(4);
        ASSERT_EQ(peaks.size(), 1);
        EXPECT_TRUE(carrier_canceller(meter.size())
                        .cancel(hit.heard, whole, peaks[0], false, hit.found));
        EXPECT_LT(hit.error_db(), -26) << db;
        EXPECT_NEAR(hit.found.strongest.cycles, 0.12345, 1e-5);
        EXPECT_NEAR(power_to_db(hit.found.strongest.level), db, 0.3);
    }
}

TEST(spectrum, excises_a_modulated_signal_and_finds_none_in_noise)
{
    // Frequency modulation over a twenty-fifth of the sample rate.
    scene hit(1, [](int, int64_t n) { return 10.0 * phasor(-0.2 * n + std::sin(0.02 * n)); });
    const auto layout = ofdm();
    spectrum meter(*layout);
    meter.measure(hit.heard, whole);
    ASSERT_TRUE(meter.has_interference());
    meter.excise(hit.heard, whole, hit.found);
    // The guard band, a tenth of this white signal, goes too.
    EXPECT_LT(hit.error_db(), -6);
    EXPECT_EQ(hit.found.strongest.what, interferer::kind::narrow_band);
    EXPECT_NEAR(hit.found.strongest.cycles, -0.2, 0.005);
    EXPECT_NEAR(power_to_db(hit.found.strongest.level), 20, 0.5);

    const scene quiet(1, [](int, int64_t) { return 0; });
    meter.measure(quiet.heard, whole);
    EXPECT_FALSE(meter.has_interference());
    EXPECT_TRUE(meter.peaks(4).empty());
}

TEST(antenna_remedies, keep_an_interferer_in_one_direction)
{
    const samples other = noise(whole.size(), 9);
    scene hit(3, [&](int r, int64_t n) { return 30.0f * other[n] * turn(0.3 * r); });
    EXPECT_GT(antenna_coherence(hit.heard, whole), 0.99);
    separate_directions(hit.heard, whole, whole, hit.found);
    for (const int clean : {0, 1})
        EXPECT_NEAR(energy(hit.heard.at(clean, 0), whole.size()) / whole.size(), 1, 0.05);
    EXPECT_NEAR(hit.found.strongest.level, 900, 40);
}

TEST(noise_map, marks_the_segment_and_the_carrier_that_were_hit)
{
    constexpr size_t segments = 40;
    constexpr size_t carriers = 52;
    noise_map map;
    map.restart(1, segments, carriers);
    for (size_t n = 0; n < segments; n++) {
        std::vector<float> power(carriers, n == 5 ? 400 : 4);
        power[17] *= 6;
        map.measure(n, 8, power.data());
    }
    map.settle();
    EXPECT_NEAR(map.antenna(0), 4, 0.5);
    for (size_t n = 0; n < segments; n++)
        EXPECT_NEAR(map.segment(n), n == 5 ? 100 : 1, 0.01);
    for (size_t k = 0; k < carriers; k++)
        EXPECT_NEAR(map.carrier(k), k == 17 ? 6 : 1, 0.01);
}

TEST(codeword_fit, observes_the_channel_and_cancels_its_slope)
{
    const code c = "G4";
    const auto layout = waveform::make(c, {});
    const samples h = noise(4, 1);
    const samples slope = noise(4, 2);
    const samples wrong = noise(4, 3);
    const auto& points = points_of(modulation::qpsk).points();
    const matrix sent = c.codeword({points[0], points[3], points[1]});
    samples y(4);
    for (int slot = 0; slot < 4; slot++)
        for (int t = 0; t < 4; t++)
            y[slot] +=
                gr_complex(sent(slot, t) * c.scale()) * (h[t] + slope[t] * (slot - 1.5f));
    codeword_fit fit(*layout, 1, 1);
    const gr_complex symbols[] = {points[0], points[3], points[1]};
    const gr_complex* received = y.data();
    fit.decide(symbols, 1, modulation::qpsk, 0);
    fit.compare(&received, wrong.data(), slope.data());
    for (int t = 0; t < 4; t++)
        EXPECT_LT(std::abs(fit.observed_gains()[t] - h[t]), 1e-5);
    fit.compare(&received, h.data(), slope.data());
    EXPECT_LT(fit.residual_power()[0], 1e-10);
}

TEST(channel_interpolator, tells_still_from_smooth_from_rough_and_knows_its_error)
{
    using shape = time_correlation::shape;
    constexpr size_t width = 64;
    constexpr size_t count = 80;
    constexpr double doppler = 0.1;
    for (const shape form : {shape::still, shape::smooth, shape::rough}) {
        // At half steps, so that the truth is known between the pilots too.
        std::vector<samples> truth(2 * count, samples(width));
        const samples steps = noise(2 * count * width, 7);
        for (size_t n = 0; n < truth.size(); n++)
            for (size_t k = 0; k < width; k++)
                truth[n][k] = form == shape::rough && n > 0
                                  ? 0.98f * truth[n - 1][k] + 0.199f * steps[n * width + k]
                                  : turn(0.37 * k + (form == shape::smooth) * doppler * n / 2 *
                                                        std::cos(pi * (k + 0.5) / width));
        channel_interpolator interpolator;
        interpolator.pilots.resize(1);
        interpolator.decided.resize(1);
        interpolator.pilots[0].restart(width);
        const samples hiss = noise(count * width, 8);
        for (size_t n = 0; n < count; n++)
            blend(truth[2 * n].data(), 1, &hiss[n * width], 0.1f, width,
                  interpolator.pilots[0].add(n, 100));
        interpolator.choose_correlation({count, 0.5, 1});
        EXPECT_EQ(interpolator.correlation().form, form);

        samples gains(width);
        samples slopes(width);
        double error = 0;
        double claimed = 0;
        for (size_t n = 21; n < 141; n += 2) {
            claimed += width * interpolator.estimate(n / 2.0, 0.5, gains.data(), slopes.data());
            blend(gains.data(), 1, truth[n].data(), -1, width, gains.data());
            error += energy(gains.data(), width);
        }
        EXPECT_NEAR(power_to_db(error / claimed), 0, 4);
        // Straight lines would leave 0.005 of noise, and on the smooth channel 0.001 more.
        EXPECT_LT(error / (60 * width), form == shape::rough ? 0.03 : 0.005);
    }
}

} // namespace
} // namespace gr::ostbc::test
