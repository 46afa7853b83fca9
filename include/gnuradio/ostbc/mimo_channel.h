// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ostbc/channel_config.h>

namespace gr::ostbc {

/*!
 * \brief The simulated channel of channel_config: a stream per transmit antenna in, one per
 * receive antenna out.
 *
 * A length tag on input 0 starts a burst, for which block fading is drawn once. Tags of all
 * inputs go to all outputs, moved by the delay and the clock offset.
 *
 * The true channel (at 0 Hz, if there are echoes) can be handed to a decoder by "csi" tags, or
 * by connecting a further output per receive antenna, whose items are tx_antennas gains.
 */
class OSTBC_API mimo_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_channel>;

    /*!
     * \param csi_tags tags output 0 with the channel, [rx][tx], wherever the fading changes
     * \param truth_tags tags each burst with what an ideal receiver knows
     * \param length_tag_key empty to ignore bursts
     */
    static sptr make(int tx_antennas, int rx_antennas, const channel_config& config = {},
                     bool csi_tags = false, bool truth_tags = false,
                     const std::string& length_tag_key = "packet_len");

    virtual channel_config config() const = 0;

    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_h(const matrix& h) = 0;
    virtual void set_cfo_hz(double cfo_hz) = 0;
    virtual void set_tx_gain_db(const std::vector<double>& gain_db) = 0;
    virtual void set_rx_gain_db(const std::vector<double>& gain_db) = 0;
    virtual void set_amplifier_saturation(double amplitude) = 0;
    //! Takes the interference, the oscillators and the radios' faults of \p config: the fields
    //! from tone_db on. Only droop_db cannot be switched on or off.
    virtual void set_faults(const channel_config& config) = 0;
};

} // namespace gr::ostbc
