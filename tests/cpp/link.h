// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/transmitter.h"
#include "simulation/known_channel.h"
#include "support/random.h"

#include <gnuradio/ostbc/channel_config.h>

namespace gr::ostbc::test {

//! Three paths, the last the strongest, and antenna skew, which together span \p samples.
inline void spread_echoes(channel_config& channel, random_source& random, int antennas,
                          int samples)
{
    const int last = samples * 2 / 3;
    channel.taps.assign(last + 1, 0);
    channel.taps[0] = 0.4f;
    channel.taps[last / 2] = 0.5f;
    channel.taps[last] = 0.77f;
    channel.tx_delay_samples = {0, 1.0 * samples - last};
    while (channel.tx_delay_samples.size() < antennas)
        channel.tx_delay_samples.push_back(random.uniform() * (samples - last));
}

//! Packets through the modem, each over a channel of its own, to the real and the ideal
//! receiver.
class link
{
public:
    //! The worst case of each; every packet draws its own.
    struct spread {
        double cfo_cycles = 0; //!< per sample, either way
        double clock_ppm = 0;  //!< either way, always at the extreme
        double level_db = 0;   //!< downwards
        bool dc = false;       //!< as strong as the signal
    };

    struct outcome {
        size_t real_losses = 0;
        size_t ideal_losses = 0;
    };

    link(const code& c, int rx_antennas, modem_config config)
        : d_code(c), d_rx_antennas(rx_antennas), d_config(std::move(config)),
          d_transmitter(c, d_config)
    {
    }

    //! \p adjust may change each packet's channel further.
    template <typename Adjust>
    outcome run(size_t packets, size_t bytes, channel_config channel, const spread& worst,
                bool with_ideal, Adjust adjust)
    {
        std::vector<uint8_t> payload(bytes);
        size_t received[2] = {};
        const auto make = [&](bool ideal) {
            modem_config config = d_config;
            config.ideal = ideal;
            return receiver(d_code, d_rx_antennas, config,
                            [&, ideal](const received_packet& packet, const auto&) {
                                received[ideal] += packet.crc_ok && packet.payload == payload;
                            });
        };
        receiver real = make(false);
        receiver ideal = make(true);
        channel.signal_power = d_transmitter.signal_power();
        channel.samples_per_symbol = d_transmitter.samples_per_symbol();
        // Idle time after each burst, through which delays and echoes drain.
        const size_t length = d_transmitter.burst_samples(bytes) + 1200 + 4 * d_config.fft_size;
        auto sent = make_buffers(d_code.antennas(), length);
        auto heard = make_buffers(d_rx_antennas, channel_model::most_output(length));

        for (size_t n = 0; n < packets; n++) {
            random_source random{n, bytes};
            std::generate(payload.begin(), payload.end(), std::ref(random));
            d_transmitter.begin(payload);
            d_transmitter.pull(writing(sent).get(), length);

            channel.seed = n;
            channel.delay_samples = 1000 * random.uniform();
            channel.cfo_hz =
                worst.cfo_cycles * (2 * random.uniform() - 1) * channel.sample_rate;
            channel.clock_offset_ppm = n % 2 ? worst.clock_ppm : -worst.clock_ppm;
            channel.dc =
                std::polar(worst.dc * std::sqrt(channel.signal_power), 7 * random.uniform());
            adjust(channel, random);
            channel_model model(d_code.antennas(), d_rx_antennas, channel);
            model.begin_burst(length);
            channel_truth truth = model.truth();
            const size_t count =
                model.process(reading(sent).get(), length, writing(heard).get());
            if (with_ideal) {
                truth.arrival += ideal.counters().samples;
                truth.phase_cycles -= truth.cfo_cycles * ideal.counters().samples;
                modem_config told = d_config;
                told.ideal = true;
                reveal(truth, told, ideal);
                ideal.push(reading(heard).get(), count);
            }
            const auto level =
                static_cast<float>(std::pow(10, -worst.level_db * random.uniform() / 20));
            for (auto& samples : heard)
                for (gr_complex& sample : samples)
                    sample *= level;
            real.push(reading(heard).get(), count);
        }
        d_counters = real.counters();
        return {packets - received[0], packets - received[1]};
    }

    outcome run(size_t packets, size_t bytes, const channel_config& channel,
                const spread& worst, bool with_ideal = false)
    {
        return run(packets, bytes, channel, worst, with_ideal,
                   [](channel_config&, random_source&) {});
    }

    //! The real receiver's, from the last run.
    const rx_counters& counters() const { return d_counters; }
    const transmitter& sender() const { return d_transmitter; }

private:
    code d_code;
    int d_rx_antennas;
    modem_config d_config;
    transmitter d_transmitter;
    rx_counters d_counters;
};

} // namespace gr::ostbc::test
