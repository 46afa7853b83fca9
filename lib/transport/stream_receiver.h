// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport/stream_decoder.h"

namespace gr::ostbc::transport {

/*!
 * \brief Follows one stream at a time, and changes over when its sender starts again.
 *
 * Packets of another stream are held, and not lost, until it is clear whether they are strays.
 */
class stream_receiver
{
public:
    using end_handler = std::function<void(const stream_report&)>;

    //! \p on_end is called when a stream ends or is left, after its last datagram.
    stream_receiver(const stream_receiver_config& config, stream_decoder::handler on_datagram,
                    end_handler on_end);
    stream_receiver(const stream_receiver&) = delete;

    void accept(const stream_packet& packet, double now_s);
    void advance(double now_s);
    //! No more packets will come.
    void finish();

    const packet_tally& tally() const { return d_tally; }
    uint64_t datagrams() const { return d_datagrams; }
    //! Packets of other streams that were let go.
    uint64_t strays() const { return d_strays; }

private:
    struct held_packet {
        stream_packet header;
        bytes body;
    };

    bool should_change_over(double now_s) const;
    void change_over(double now_s);
    void leave();
    void drop_held();

    const stream_receiver_config d_config;
    const stream_decoder::handler d_on_datagram;
    const end_handler d_on_end;
    packet_tally d_tally;
    std::optional<stream_decoder> d_decoder;
    bool d_is_following = false;
    std::vector<held_packet> d_held; //!< all of one stream
    uint64_t d_datagrams = 0;
    uint64_t d_strays = 0;
};

} // namespace gr::ostbc::transport
