// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/receive/captured_frame.h"

namespace gr::ostbc {

//! The channel at any time of a captured frame, as its slots show it.
class channel_estimator
{
public:
    enum class motion { still, slow, fast };

    virtual ~channel_estimator() = default;

    //! \p frame must last while response() is used. A fast channel changes within a run.
    virtual motion fit(const captured_frame& frame) = 0;

    //! Writes [rx][tx][data carrier].
    virtual void response(double slot, gr_complex* gains) = 0;
};

//! What an ideal receiver is told of one burst, instead of estimating it.
class side_information : public channel_estimator
{
public:
    struct link {
        double step;        //!< the transmitter's samples in one of the receiver's
        double cfo_cycles;  //!< per sample
        double noise_power; //!< per sample
        gr_complex dc;
    };

    virtual link known_link() const = 0;

    //! The power at each delay, cyclic over \p size, of all antenna pairs at the burst's start.
    virtual std::vector<float> delay_power(size_t size) = 0;

    //! Whether something acts on the burst that this cannot tell. Estimates may then do better.
    virtual bool is_incomplete() const = 0;
};

} // namespace gr::ostbc
