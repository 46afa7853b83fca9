// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/channel_estimator.h"
#include "modem/receive/channel_track.h"

namespace gr::ostbc {

//! The channel from the training alone. Each series of Walsh rows is followed through time on
//! its own, and the rows are unmixed at the moment of use.
class pilot_estimator : public channel_estimator
{
public:
    pilot_estimator(const waveform& layout, int rx_antennas);

    motion fit(const captured_frame& frame) override;
    void response(double slot, gr_complex* gains) override;

    //! The pilots of the last fit() predict each other badly, and not because of noise.
    bool is_undersampled() const { return d_is_undersampled; }

private:
    const waveform& d_layout;
    int d_rx_antennas;
    std::vector<channel_track> d_tracks;
    volk::vector<gr_complex> d_rows;
    bool d_is_undersampled = false;
};

//! From [row][rx][band], which is overwritten, to [rx][tx][data carrier].
void unmix_rows(const waveform& layout, int rx_antennas, gr_complex* rows, gr_complex* gains);

//! The reverse. A carrier without data gets the mean of its neighbours.
void mix_rows(const waveform& layout, int rx_antennas, const gr_complex* gains,
              gr_complex* rows);

} // namespace gr::ostbc
