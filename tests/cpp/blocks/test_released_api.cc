// SPDX-License-Identifier: GPL-3.0-or-later
// C++ programs written for release 0.1.0 still compile, and mean what they meant.
#include <gnuradio/ostbc/burst_timer.h>
#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/decoder.h>
#include <gnuradio/ostbc/demapper.h>
#include <gnuradio/ostbc/design.h>
#include <gnuradio/ostbc/differential_decoder.h>
#include <gnuradio/ostbc/differential_encoder.h>
#include <gnuradio/ostbc/encoder.h>
#include <gnuradio/ostbc/family.h>
#include <gnuradio/ostbc/mimo_channel.h>
#include <gnuradio/ostbc/packet_rx.h>
#include <gnuradio/ostbc/packet_tx.h>
#include <gnuradio/ostbc/power_meter.h>
#include <gnuradio/ostbc/stream_monitor.h>

#include <gtest/gtest.h>

namespace gr::ostbc {
namespace {

//! The expression compiles, and its result converts to the type. It is not run.
#define GIVES(Type, ...) static_assert(std::is_convertible_v<decltype(__VA_ARGS__), Type>)

template <typename T>
T& a();

using samples = std::vector<gr_complex>;
using names = std::vector<std::string>;
using violations = std::vector<violation>;

GIVES(names, codes());
GIVES(names, constellations());
GIVES(std::string, simd_target());
GIVES(code, code("G8", 6, {0, 0, 0, 0}).with_antennas(2).with_rotation({0}).suited_to("qpsk"));
GIVES(double, a<code>().rate() * a<code>().scale() * a<code>().rotation_deg()[0]);
GIVES(int, a<code>().antennas() * a<code>().slots() * a<code>().symbols());
GIVES(std::string,
      a<code>().name() + a<code>().to_text() + a<code>().to_latex() + a<code>().to_json());
GIVES(std::optional<design_type>, a<code>().type());
GIVES(matrix, a<code>().codeword({1, 2}));
GIVES(power_stats, a<code>().power_stats());
GIVES(std::vector<samples>, a<code>().encode({1, 2}));
GIVES(std::vector<samples>, a<code>().encode({}, false, "volk"));
GIVES(samples, a<code>().combine({{1, 2}}, {1, 2}).symbols);
GIVES(std::vector<float>, a<code>().combine({}, {}, false, "volk").gain);
GIVES(code, code_from_matrices(a<code>().A(), a<code>().B(), "name"));
GIVES(code, code_from_text("x1", "name"));
GIVES(code, design(4));
GIVES(code, design(4, "qpsk", 1, {true, 2, 3.0, std::function<void(double)>()}));
GIVES(samples, constellation(samples()).points());
GIVES(size_t, a<constellation>().bits_per_symbol() + a<constellation>().name().size());
GIVES(violations, check_code({}, {}));
GIVES(violations, check_design(a<family>().A(), a<family>().B()));
GIVES(violations, check_construction({}, {}));
GIVES(code, construction2(construction1(family({}, {}), {}, {})).to_code("name"));
GIVES(bool, a<family>().is_design() && a<family>().order() && a<family>().type().first[0]);

GIVES(encoder::sptr, encoder::make("G8"));
GIVES(encoder::sptr, encoder::make("G8", 1, true, "key", "volk"));
GIVES(uint64_t, decoder::make("G8")->rejected_channels());
GIVES(void, decoder::make("G8", 1, 1, true, "key", "volk")->set_channel({1, 2}));
GIVES(double, demapper::make()->noise_power());
GIVES(void, demapper::make("qpsk", true, 1, 1, "key")->set_noise_power(1));
GIVES(differential_encoder::sptr, differential_encoder::make("G8", "key"));
GIVES(differential_decoder::sptr, differential_decoder::make("G8", 1, "key"));
GIVES(power_report, power_meter::make(2)->stats());
GIVES(power_report, power_meter::make(2, 100, 1)->totals());
GIVES(void, a<power_meter>().reset());

GIVES(channel_config, mimo_channel::make(2, 1)->config());
GIVES(void, mimo_channel::make(2, 1, {}, true, true, "key")->set_snr_db(1));
GIVES(void, a<mimo_channel>().set_h({{1, 2}}), a<mimo_channel>().set_cfo_hz(1));
GIVES(void, a<mimo_channel>().set_tx_gain_db({1}), a<mimo_channel>().set_rx_gain_db({1}));
GIVES(void, a<mimo_channel>().set_amplifier_saturation(1));

GIVES(bool, packet_tx::make("G8")->send({1, 2}) && packet_tx::make("G8", {})->send({1}, 0.5));
GIVES(void, a<packet_tx>().close(), a<packet_tx>().close(true));
GIVES(void, a<packet_tx>().set_constellation("qpsk"), a<packet_tx>().set_fec("1/2"));
GIVES(void, a<packet_tx>().set_amplitude(1), a<packet_tx>().set_trim_db({0, 0}));
GIVES(double, a<packet_tx>().burst_samples(1) * a<packet_tx>().signal_power() *
                  a<packet_tx>().samples_per_symbol());
GIVES(tx_counters, a<packet_tx>().counters());
GIVES(power_report, a<packet_tx>().symbol_power());
GIVES(power_report, a<packet_tx>().waveform_power());
GIVES(rx_counters, packet_rx::make("G8")->counters());
GIVES(std::string, packet_rx::make("G8", 2, {})->diagnosis());
GIVES(void, a<packet_rx>().on_packet(a<void (*)(const received_packet&)>()));

GIVES(burst_counters, burst_timer::make(2, 1e6, a<long double (*)()>())->counters());
GIVES(void, burst_timer::make(2, 1e6, burst_timer::clock(), 0.1, 0, 5, "key")->finish());
GIVES(bool, a<burst_timer>().is_finished() && a<burst_timer>().failure().empty());
GIVES(stream_counters, stream_monitor::make(2, 1e6)->counters());
GIVES(std::string, stream_monitor::make(2, 1e6, 5)->failure());
GIVES(void, a<stream_monitor>().finish_at(1), a<stream_monitor>().finish_after(1));

// A program may list a structure's values in order, so new fields must come after these.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
TEST(released_api, structures_keep_the_order_of_their_fields)
{
    EXPECT_EQ(
        (modem_config{
            "sc", 2, 0.35, 64, 0, 0, "qpsk", "1/2", 1, {}, 48, "key", 1, 1e6, false, "last"}
             .backend),
        "last");
    EXPECT_EQ((channel_config{"fixed", {}, 1, 4, 0, "flat", 0,  {}, {}, 0, 1, 1,
                              1e6,     0,  0, 0, 0, 0,      {}, {}, 1,  2, 77}
                   .seed),
              77);
    EXPECT_EQ((received_packet{{}, true, "qpsk", "1/2", 0, {}, 0, 0, 0, 0, {}, {}, samples(77)}
                   .frequency_response.size()),
              77);
    EXPECT_EQ((tx_counters{0, 0, 0, 0, 0, 0, 77}.dropped), 77);
    EXPECT_EQ((rx_counters{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, {77}}.level_dbfs.at(0)), 77);
    EXPECT_EQ((burst_counters{0, 0, 0, 0, 0, 77}.sequence_errors), 77);
    EXPECT_EQ((stream_counters{0, 0, 77}.lost_samples), 77);
    EXPECT_EQ((power_report{0, {}, {}, {}, {}, {}, 77}.imbalance_db), 77);
}

} // namespace
} // namespace gr::ostbc
