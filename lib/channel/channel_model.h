// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/delay_line.h"
#include "channel/faults.h"
#include "channel/gain_step.h"
#include "channel/propagation.h"
#include "support/random.h"

#include <memory>

namespace gr::ostbc {

//! All that the channel does to one burst, save noise, phase noise and the amplifiers.
//! Only a receiver that is named ideal may look at it.
struct channel_truth {
    static constexpr const char* tag_key = "ostbc_truth";

    std::shared_ptr<const propagation> paths;
    std::vector<float> tx_gain;
    propagation::moment start;
    double arrival;      //!< the output time of the burst's first sample
    double step;         //!< input samples per output sample
    double cfo_cycles;   //!< per output sample
    double phase_cycles; //!< of the carrier at output sample 0
    double noise_power;  //!< per sample
    gr_complex dc;
    //! A setting that acts on the burst and is not described here; empty if there is none.
    std::string unmodelled = {};
};

//! The whole simulated channel of channel_config. Its output does not depend on how the
//! input is cut.
class channel_model
{
public:
    //! Sees the true channel as process() goes.
    struct observer {
        virtual ~observer() = default;
        //! From output \p sample on, the paths sum to \p h, [rx][tx], before the carrier.
        virtual void on_channel(uint64_t sample, const std::vector<gr_complex>& h) = 0;
        //! The carrier's phasors for the next \p count output samples.
        virtual void on_carrier(const gr_complex* carrier, size_t count) = 0;
    };

    channel_model(int tx_antennas, int rx_antennas, const channel_config& config);

    const channel_config& config() const { return d_config; }

    //! Takes effect at once; throws, and changes nothing, if a setting is bad. Delays, taps,
    //! the clock offset and the noise's seed stay as they were made. If a fault's setting has
    //! changed, all faults start afresh.
    void reconfigure(const channel_config& config);

    //! Block fading is drawn anew for the next input sample, and holds for \p samples.
    void begin_burst(uint64_t samples);
    //! Call after begin_burst().
    channel_truth truth() const;

    //! Takes all \p count samples, and returns how many it wrote: at most most_output(count).
    size_t process(const gr_complex* const* in, size_t count, gr_complex* const* out);

    static constexpr size_t most_output(size_t input) { return input + input / 512 + 2; }
    static constexpr size_t most_input(size_t output)
    {
        return output < 3 ? 0 : output - 2 - output / 513;
    }

    //! Zeros to put in, to bring out the end of the last echo.
    size_t memory() const;
    double output_time(uint64_t input_sample) const
    {
        return d_delay.output_time(input_sample);
    }

    void set_observer(observer* watcher) { d_observer = watcher; }

private:
    static constexpr size_t chunk = 1024;
    static constexpr size_t carrier_period = 256;

    //! The stages of faults.h that are switched on.
    struct fault_stages {
        fault_stages(const propagation& paths, const channel_config& config);

        size_t latency() const;
        //! The setting of the first, or "".
        std::string first_setting() const;

        fault_list transmitter;
        fault_list air;
        fault_list receiver;
        gain_step gain;
    };

    void apply_settings(const channel_config& config);
    void amplify(const gr_complex* const* in, size_t count);
    void fade(size_t count);
    size_t refresh_response();
    void turn_carrier(gr_complex* const* out, size_t count);
    void receive(gr_complex* const* out, size_t count);
    void add_noise(gr_complex* const* out, size_t count);

    channel_config d_config;
    std::shared_ptr<const propagation> d_paths;
    fault_stages d_faults;
    delay_line d_delay;
    std::vector<float> d_tx_gain;
    std::vector<float> d_tx_level; //!< the signal's mean amplitude on each antenna
    std::vector<float> d_rx_level;
    double d_noise_power = 0;

    stream_buffers d_sent; //!< amplified, after the history that the echoes need
    std::vector<gr_complex> d_response;
    std::vector<gr_complex> d_flat_response;
    propagation::moment d_now;
    uint64_t d_draw_end = 0;
    uint64_t d_draws = 0;
    bool d_response_is_stale = true;

    uint64_t d_produced = 0;
    double d_cfo_cycles = 0;
    double d_phase_cycles = 0;
    double d_wander_cycles = 0;
    std::vector<gr_complex> d_carrier_steps;
    std::vector<gr_complex> d_carrier;
    random_source d_phase_random;
    std::vector<random_source> d_noise_random;
    observer* d_observer = nullptr;
};

} // namespace gr::ostbc
