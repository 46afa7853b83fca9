// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/frame_reading.h"

#include <gnuradio/ostbc/packet.h>

#include <array>

namespace gr::ostbc {

struct loss_evidence {
    interferer disturbance;
    channel_motion motion = {};
    bool is_header = false;
};

//! What was seen where frames were lost, and the words for it.
class loss_causes
{
public:
    //! \p codeword_samples is how long the channel should stay the same.
    void add_lost_frame(const loss_evidence& evidence, double codeword_samples, double rate);

    //! For interference in which no frame was found. Its level is over the noise.
    void add_pause(const interferer& found, double rate);

    //! Empty unless one cause was seen with at least half of the \p lost frames.
    std::string of_frames(uint64_t lost) const;
    //! Empty unless interference fills at least a quarter of the pauses.
    std::string of_pauses() const;

private:
    struct cause {
        uint64_t count = 0;
        double mean_db = 0;
        double hertz = 0; //!< the latest

        void add(double db, double frequency_hz);
    };
    using by_kind = std::array<cause, interferer::kinds>;

    static size_t most_often(const by_kind& causes);
    static std::string describe(const by_kind& causes, size_t kind, const char* reference);

    by_kind d_in_frames;
    by_kind d_in_pauses; //!< `none` counts the clean ones
    cause d_motion;
    cause d_tx_oscillators;
    cause d_rx_oscillators;
};

//! The likely reason for lost packets; empty if nothing looks wrong.
std::string diagnose(const rx_counters& counters, const loss_causes& causes);

} // namespace gr::ostbc
