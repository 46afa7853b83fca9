// SPDX-License-Identifier: GPL-3.0-or-later
#include "support.h"

#include "kernels/peaks.h"
#include "modem/ofdm/distinct_entries.h"
#include "modem/transmitter.h"

namespace gr::ostbc::test {
namespace {

TEST(distinct_entries, rebuild_every_codeword_of_the_catalogue)
{
    for (const std::string& name : codes()) {
        const code_table table(code(name), true);
        const distinct_entries distinct(table);
        const samples x = noise(table.symbols, 1);
        const auto codeword = [&](const code_table& of) {
            samples entries(of.slots * of.antennas);
            for (const auto& t : of.terms)
                entries[t.slot * of.antennas + t.antenna] +=
                    t.of_real * x[t.symbol].real() + t.of_imag * x[t.symbol].imag();
            return entries;
        };
        samples missing = codeword(table);
        const samples values = codeword(distinct.table);
        for (size_t group = 0; group < values.size(); group++)
            for (const auto& m : distinct.groups[group])
                missing[m.slot * table.antennas + m.antenna] -=
                    m.factor * (m.conjugated ? std::conj(values[group]) : values[group]);
        EXPECT_LT(largest_power(missing.data(), missing.size()), 1e-11) << name;
    }
    EXPECT_EQ(distinct_entries(code_table(code("G8"), true)).groups.size(), 4);
    EXPECT_EQ(distinct_entries(code_table(code("alamouti"), true)).groups.size(), 2);
}

TEST(transmitter, sends_the_same_burst_however_it_is_pulled)
{
    for (const char* waveform : {"sc", "ofdm", "dft-ofdm"})
        for (const bool reduced : {false, true}) {
            modem_config config;
            config.waveform = waveform;
            config.peak_reduction = reduced;
            transmitter sender(code("G4"), config);
            const std::vector<uint8_t> payload(700, 0x35);
            const auto burst = [&](size_t step) {
                sender.begin(payload);
                auto out = make_buffers(4, sender.remaining());
                for (size_t made = 0; sender.remaining();)
                    made += sender.pull(writing(out, made).get(),
                                        std::min(step, sender.remaining()));
                return out;
            };
            const auto whole = burst(SIZE_MAX);
            // Neither an abandoned burst nor another coding may leave a trace.
            sender.set_constellation("64qam");
            sender.begin(payload);
            auto part = make_buffers(4, 1500);
            sender.pull(writing(part).get(), 1500);
            sender.set_constellation("qpsk");
            EXPECT_TRUE(burst(1) == whole && burst(997) == whole) << waveform << reduced;
        }
}

} // namespace
} // namespace gr::ostbc::test
