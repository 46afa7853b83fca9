// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/channel_config.h>
#include <gnuradio/ostbc/code.h>
#include <gnuradio/ostbc/modem_config.h>

// The batches of `ostbc ber`. Each is a function of its arguments alone, the channel's seed
// among them, so that any thread or machine can run any batch. Exported for the bindings only.
namespace gr::ostbc::sweep {

//! A trial is a codeword or a packet: bits that fade together, and so fail together.
struct error_counts {
    uint64_t trials = 0;
    uint64_t failed_trials = 0;
    uint64_t bits = 0;
    uint64_t bit_errors = 0;
    //! The sum of the square of each trial's bit errors, for the confidence interval.
    uint64_t squared_bit_errors = 0;

    void add_trial(uint64_t trial_bits, uint64_t errors, bool failed)
    {
        trials++;
        failed_trials += failed;
        bits += trial_bits;
        bit_errors += errors;
        squared_bit_errors += errors * errors;
    }
};

/*!
 * \brief Random codewords at total power 1, each through its own flat channel, to a combiner
 * that knows the channel and the amplifiers' mean gain.
 *
 * Of \p channel it takes fading (not "doppler"), k_factor, snr_db, signal_power, the
 * amplifier and the seed.
 */
OSTBC_API error_counts symbol_errors(const code& c, const constellation& points,
                                     int rx_antennas, const channel_config& channel,
                                     uint64_t codewords);

//! Random packets through transmitter, channel and receiver.
OSTBC_API error_counts packet_errors(const code& c, const modem_config& modem, int rx_antennas,
                                     const channel_config& channel, size_t bytes,
                                     uint64_t packets);

//! Fills \p out, [antenna][samples], with random packets back to back: always the same ones.
OSTBC_API void fill_with_bursts(const code& c, modem_config modem, size_t bytes, size_t samples,
                                gr_complex* out);

//! \p x through the amplifier of \p channel and nothing else.
OSTBC_API void amplify(const channel_config& channel, const gr_complex* x, size_t count,
                       gr_complex* out);

} // namespace gr::ostbc::sweep
