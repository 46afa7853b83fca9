// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/channel_track.h"
#include "modem/ofdm/acquisition.h"
#include "modem/ofdm/frequency_smoother.h"

namespace gr::ostbc {

/*!
 * \brief The channel of each antenna pair and carrier, from training symbols.
 *
 * A training symbol shows the sum of the transmit antennas with the signs of one Walsh row.
 * Each row is followed through time on its own, and the rows are unmixed at the moment of use.
 */
class ofdm_channel_estimator
{
public:
    ofdm_channel_estimator(const ofdm_layout& layout, int rx_antennas);

    void begin(const ofdm_acquisition& acquired);

    //! Takes a rising chirp's carriers, [rx][band], and corrects \p tuning's phase and delay.
    void track(gr_complex* carriers, size_t symbol, size_t row, ofdm_tuning& tuning);

    //! Call before response(), and again after any track().
    void settle();
    bool is_still() const;

    //! Writes [rx][tx][data carrier] at the time of OFDM symbol \p symbol.
    void response(double symbol, gr_complex* gains);

private:
    struct row_state {
        channel_track track;
        volk::vector<gr_complex> reference; //!< a short running mean, for track()
        float weight;
    };

    void add_look(const gr_complex* carriers, double symbol, size_t row, float weight);

    const ofdm_layout& d_layout;
    size_t d_rx_antennas;
    size_t d_size;
    frequency_smoother d_smoother;
    std::vector<row_state> d_rows;
    volk::vector<gr_complex> d_scratch;
};

} // namespace gr::ostbc
