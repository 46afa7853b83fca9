// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/receiver.h"
#include "modem/transmitter.h"
#include "support.h"

namespace gr::ostbc::test {
namespace {

//! Each payload drowns in noise, so decoding it takes far longer than capturing it.
size_t most_waiting_frames(size_t bytes, size_t frames)
{
    modem_config config;
    config.constellation = "16qam";
    config.fec = "ldpc-1/3";
    config.threads = 2;
    transmitter sender("siso", config);
    sender.begin(std::vector<uint8_t>(bytes));
    samples burst = noise(sender.remaining(), 1);
    samples sent(burst.size());
    gr_complex* out = sent.data();
    sender.pull(&out, sent.size());
    const auto level = static_cast<float>(std::sqrt(sender.signal_power()));
    for (size_t n = 0; n < burst.size(); n++)
        burst[n] = sent[n] + level * burst[n];

    size_t delivered = 0;
    receiver modem("siso", 1, config, [&](const auto&, const auto&) { delivered++; });
    size_t most = 0;
    const gr_complex* in = burst.data();
    for (size_t frame = 0; frame <= frames; frame++) {
        modem.push(&in, burst.size());
        most = std::max(most, modem.pending());
    }
    modem.finish();
    EXPECT_GE(delivered, frames);
    return most;
}

TEST(decoder_pool, lets_four_long_frames_wait_for_each_thread)
{
    EXPECT_LE(most_waiting_frames(8192, 20), 8);
}

TEST(decoder_pool, lets_96_more_wait_if_they_are_short)
{
    EXPECT_LE(most_waiting_frames(500, 200), 8 + 96);
}

} // namespace
} // namespace gr::ostbc::test
