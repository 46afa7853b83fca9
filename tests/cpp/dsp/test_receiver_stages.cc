// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receive/frame_reader.h"
#include "modem/receive/front_end.h"
#include "modem/receive/slicer.h"
#include "modem/receive/synchroniser.h"
#include "modem/sequences.h"
#include "modem/vector_math.h"
#include "support.h"

#include <gnuradio/ostbc/modem.h>

#include <rapidcheck.h>

namespace gr::ostbc::test {
namespace {

modem_config settings(const std::string& waveform, const char* fec = "1/2")
{
    modem_config config;
    config.waveform = waveform;
    config.fec = fec;
    config.padding_samples = 0;
    return config;
}

//! One burst on one receive antenna, through the gains \p h, in noise.
struct heard_burst {
    static constexpr size_t delay = 2000;
    static constexpr double cfo_cycles = 0.003;

    heard_burst(const code& c, const modem_config& config, const samples& h, double snr_db)
        : layout(waveform::make(c, config)), payload(200, 7), stream(1)
    {
        const auto sent = modulate(c, payload, config);
        const samples hiss = noise(sent[0].size() + 3 * delay, 1);
        const double level = layout->level(modulation::qpsk);
        noise_power =
            level * level * energy(h.data(), h.size()) / h.size() / db_to_power(snr_db);
        stream.add_zeros(hiss.size());
        for (size_t n = 0; n < hiss.size(); n++) {
            gr_complex y = 0;
            for (size_t t = 0; t < h.size() && n >= delay && n < delay + sent[0].size(); t++)
                y += h[t] * sent[t][n - delay];
            *stream.at(0, n) =
                y * turn(cfo_cycles * n) +
                hiss[n] *
                    static_cast<float>(std::sqrt(noise_power * layout->samples_per_symbol()));
        }
    }

    detection strongest() const
    {
        std::vector<detection> found;
        preamble_detector(layout->preamble_shape(), 1, 1000).scan(stream, stream.end(), found);
        detection best;
        for (const detection& each : found)
            best = each.margin > best.margin ? each : best;
        return best;
    }

    std::unique_ptr<waveform> layout;
    std::vector<uint8_t> payload;
    sample_copy stream;
    double noise_power;
};

TEST(front_end, keeps_the_history_and_zeroes_what_is_no_number)
{
    EXPECT_TRUE(rc::check([] {
        constexpr int64_t history = 300;
        front_end front(1, history);
        rx_counters counters;
        int64_t next = 0;
        for (const size_t count : *rc::gen::container<std::vector<size_t>>(
                 8, rc::gen::resize(100, rc::gen::inRange<size_t>(1, front_end::chunk)))) {
            samples in;
            for (int64_t n = next; n < next + count; n++)
                in.emplace_back(n % 100 ? n : NAN);
            const gr_complex* row = in.data();
            front.admit(&row, count, counters);
            for (int64_t n = next - history; n < next + static_cast<int64_t>(count); n++)
                RC_ASSERT(front.samples().at(0, n)->real() == (n > 0 && n % 100 ? n : 0));
            next += count;
        }
        RC_ASSERT(counters.samples == next);
        RC_ASSERT(counters.silent_samples == ceil_div(next, 100));
    }));
}

TEST(detector, finds_the_start_the_frequency_and_the_version)
{
    for (const char* name : {"sc", "ofdm"})
        for (const unsigned version : {1, 2}) {
            const heard_burst burst("G4", settings(name, version == 1 ? "1/2" : "ldpc-1/2"),
                                    noise(4, 2), version == 1 ? 3 : -1);
            const waveform& layout = *burst.layout;
            const double period = layout.preamble_shape().samples();
            const detection found = burst.strongest();
            EXPECT_NEAR(found.start,
                        burst.delay + layout.lead_in_samples(version) + layout.tuning_delay(),
                        period / 2);
            EXPECT_NEAR(found.cfo_cycles, burst.cfo_cycles, 0.05 / period);
            EXPECT_EQ(found.has_lead_in, version == 2) << name;
        }
}

TEST(synchroniser, captures_a_frame_that_can_be_read_again_without_the_samples)
{
    for (const char* name : {"sc", "ofdm", "dft-ofdm"})
        for (const char* fec : {"1/2", "ldpc-1/2"}) {
            const samples h = noise(3, 3);
            heard_burst burst(code("G4", 3), settings(name, fec), h, 25);
            const waveform& layout = *burst.layout;
            const auto follower = layout.make_synchroniser(1);
            frame_reader reader(layout, 1);
            captured_frame frame(1);
            frame.hint.found = burst.strongest();
            ASSERT_TRUE(follower->acquire(burst.stream, frame));
            follower->capture_header(burst.stream, frame);
            ASSERT_EQ(reader.read_header(frame), frame_header::verdict::sound);
            frame.plan = layout.plan(frame.header);
            for (int64_t limit = burst.delay;
                 !follower->capture_payload(burst.stream, limit, frame); limit += 77)
                ASSERT_LT(limit, burst.delay + layout.burst_samples(frame.plan));
            burst.stream.restart(0);

            for (int pass = 0; pass < 2; pass++) {
                frame_reading reading;
                ASSERT_TRUE(reader.read_payload(frame, reading));
                EXPECT_EQ(reading.payload, burst.payload);
                EXPECT_NEAR(reading.cfo_cycles, burst.cfo_cycles, 1e-5);
                EXPECT_NEAR(reading.noise_power[0] / burst.noise_power, 1, 0.25);
                const size_t carriers = layout.row_symbols();
                for (size_t t = 0; t < h.size(); t++)
                    EXPECT_NEAR(std::abs(reading.response[t * carriers + carriers / 3]) /
                                    layout.level(modulation::qpsk),
                                std::abs(h[t]), 0.04);
            }
        }
}

TEST(channel_track, takes_the_weighted_mean_of_a_still_channel_and_follows_a_moving_one)
{
    constexpr size_t count = 60;
    constexpr size_t width = 16;
    const samples hiss = noise(count * width, 4);
    for (const double cycles : {0.0, 0.02}) {
        observation_series series;
        series.restart(width);
        exact sum = 0;
        double weights = 0;
        for (size_t n = 0; n < count; n++) {
            const float weight = n % 2 ? 100 : 25;
            gr_complex* gains = series.add(n, weight);
            for (size_t k = 0; k < width; k++)
                gains[k] = turn(cycles * n) + hiss[n * width + k] / std::sqrt(weight);
            sum += exact(gains[0] * weight);
            weights += weight;
        }
        channel_track track;
        track.smooth(series, 1);
        samples estimate(width);
        track.at(30.5, estimate.data());
        if (cycles == 0)
            EXPECT_LT(std::abs(exact(estimate[0]) - sum / weights), 1e-5);
        else
            EXPECT_LT(std::abs(mean(estimate.data(), width) - turn(cycles * 30.5)), 0.06);
        volk::vector<gr_complex> scratch;
        EXPECT_NEAR(steady_rotation({series}, scratch), cycles, 1e-4);
    }
}

TEST(frequency_filter, passes_echoes_fills_in_a_comb_and_states_its_noise)
{
    constexpr size_t band = 53;
    for (const size_t stride : {1, 2})
        for (size_t first = 0; first < stride; first++) {
            const frequency_filter filter(5.0 / 64, 1e5, stride);
            const auto channel = [](size_t k) {
                return turn(k * 4.0 / 64) + turn(k * -2.5 / 64);
            };
            samples in(band);
            samples out(band);
            for (size_t k = first; k < band; k += stride)
                in[k] = channel(k);
            filter.apply(in.data(), band, out.data(), first);
            for (size_t k = 0; k < band; k++)
                EXPECT_LT(std::abs(out[k] - channel(k)), 0.02) << stride << " " << k;
        }
    const frequency_filter filter(5.0 / 64, 100, 1);
    const samples hiss = noise(20000, 5);
    samples out(hiss.size());
    filter.apply(hiss.data(), hiss.size(), out.data());
    EXPECT_NEAR(energy(out.data(), out.size()) / out.size() / filter.noise_gain(), 1, 0.05);
}

TEST(pilot_estimator, mixes_and_unmixes_rows_by_the_hadamard_matrix)
{
    const auto layout = waveform::make(code("G8", 6), settings("sc"));
    const samples h = noise(2 * 6, 6);
    samples rows(8 * 2);
    mix_rows(*layout, 2, h.data(), rows.data());
    for (size_t n = 0; n < rows.size(); n++) {
        gr_complex expected = 0;
        for (size_t t = 0; t < 6; t++)
            expected += h[n % 2 * 6 + t] * walsh(t, n / 2) / std::sqrt(6.0f);
        EXPECT_LT(std::abs(rows[n] - expected), 1e-5);
    }
    samples back(h.size());
    unmix_rows(*layout, 2, rows.data(), back.data());
    for (size_t n = 0; n < h.size(); n++)
        EXPECT_LT(std::abs(back[n] - h[n]), 1e-5);
}

TEST(frame_combiner, weighs_the_copies_of_a_header_by_their_gains)
{
    soft_symbols symbols = {{1, 5, 3, 5}, {3, 0, 1, 0}};
    merge_copies(symbols, 2);
    EXPECT_EQ(symbols.x, (volk::vector<gr_complex>{1.5f, 0}));
    EXPECT_EQ(symbols.gain, (volk::vector<float>{4, 0}));
}

TEST(slicer, agrees_with_brute_force)
{
    EXPECT_TRUE(rc::check([](uint64_t seed) {
        const auto which = static_cast<modulation>(seed % modulation_count);
        const samples x = noise(1 + seed % 600, seed);
        double sum = 0;
        for (const gr_complex symbol : x) {
            float least = INFINITY;
            for (const gr_complex point : points_of(which).points())
                least = std::min(least, std::norm(symbol - point));
            sum += least;
        }
        RC_ASSERT(std::abs(error_magnitude(x.data(), x.size(), which) -
                           std::sqrt(sum / x.size())) < 1e-4);
    }));
}

TEST(motion_meter, reads_each_antennas_frequency_and_clarkes_doppler)
{
    constexpr double step = 100;
    channel_motion motion;
    motion_meter meter(1, 2);
    meter.restart(1);
    for (int n = 0; n < 20; n++) {
        const gr_complex gains[] = {turn(5e-4 * step * n), turn(2e-4 * step * n)};
        meter.add(step * n, gains);
    }
    meter.read(motion);
    EXPECT_NEAR(motion.tx_cycles[0], 1.5e-4, 1e-6);
    EXPECT_NEAR(motion.tx_cycles[1], -1.5e-4, 1e-6);
    EXPECT_GT(motion.oscillator_share, 0.99);

    constexpr size_t width = 200;
    constexpr double doppler = 3e-4;
    meter.restart(width);
    for (int n = 0; n < 20; n++) {
        samples gains;
        for (size_t ray = 0; ray < 2 * width; ray++)
            gains.push_back(turn(doppler * std::cos(pi * (ray + 0.5) / width) * step * n));
        meter.add(step * n, gains.data());
    }
    meter.read(motion);
    EXPECT_NEAR(motion.doppler_cycles / doppler, 1, 0.02);
    EXPECT_LT(motion.oscillator_share, 0.01);
}

} // namespace
} // namespace gr::ostbc::test
