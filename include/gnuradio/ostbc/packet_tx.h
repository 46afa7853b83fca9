// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/code.h>
#include <gnuradio/ostbc/modem_config.h>
#include <gnuradio/ostbc/packet.h>
#include <gnuradio/ostbc/power_report.h>
#include <gnuradio/sync_block.h>

namespace gr::ostbc {

/*!
 * \brief Packet transmitter: PDUs of 1 to 8192 bytes on the port "pdus", a stream per antenna
 * out.
 *
 * Each burst leaves whole, with a length tag on every output, and never exceeds +-1 in I or Q.
 * A "tx_time" in a PDU's metadata (seconds, or whole and fractional seconds) becomes the tag
 * that a USRP sink takes. Nothing is produced between bursts, unless
 * modem_config::continuous asks for zeros there.
 *
 * With modem_config::stream_input there is also an input for bytes with length tags. It is read
 * only as fast as the bursts leave, and the block ends when it does.
 *
 * When the block feeds gr-uhd's sink itself, it times its bursts by that radio's clock, as a
 * burst_timer would. A burst that a restart of the flowgraph cuts off is sent again.
 */
class OSTBC_API packet_tx : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_tx>;

    static sptr make(const code& code, const modem_config& config = {});

    /*!
     * \brief Queues a packet, waiting for room instead of dropping it.
     * \return false if there was none within \p timeout_s, or the block is closed
     */
    virtual bool send(const std::vector<uint8_t>& payload, double timeout_s = 1) = 0;

    //! Takes no more packets, and ends the streams once the queue is empty. With \p discard,
    //! only the burst under way is finished, and the rest count as dropped.
    virtual void close(bool discard = false) = 0;

    // These take effect from the next burst.
    virtual void set_constellation(const std::string& name) = 0;
    virtual void set_fec(const std::string& rate) = 0;
    virtual void set_amplitude(double amplitude) = 0;
    virtual void set_trim_db(const std::vector<double>& trim_db) = 0;

    //! The length of the burst for a payload, padding included.
    virtual uint64_t burst_samples(size_t bytes) const = 0;
    //! Mean power in a burst, summed over the antennas, before trims: channel_config's.
    virtual double signal_power() const = 0;
    //! The sample rate over the bandwidth to which an SNR refers: channel_config's.
    virtual double samples_per_symbol() const = 0;

    virtual tx_counters counters() const = 0;
    //! Of the payload's codewords at total power 1: the paper's figures.
    virtual power_report symbol_power() const = 0;
    //! Of the samples sent, without padding.
    virtual power_report waveform_power() const = 0;
};

} // namespace gr::ostbc
