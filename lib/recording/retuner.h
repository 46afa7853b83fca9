// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/api.h>

#include <memory>
#include <vector>

// Exported for the bindings only.
namespace gr::ostbc::recording {

//! How the samples of a recorder differ from those of the transmitter.
struct tuning {
    double recorder_rate = 1;
    double signal_rate = 1;
    //! How far the signal lies above the recorder's centre, once I and Q are in order.
    double offset_hz = 0;
    bool swap_iq = false;
};

/*!
 * \brief Puts I and Q in order, moves the signal to the centre, and resamples it.
 *
 * Output sample k is the signal at the time k / signal_rate: the filter's delay is taken out.
 */
class OSTBC_API retuner
{
public:
    retuner(int antennas, const tuning& settings);
    ~retuner();

    void push(const gr_complex* const* in, size_t count);
    //! Gives out what the filter still holds. The next sample begins a new stream.
    void flush();

    size_t antennas() const;
    //! The samples of each antenna that wait to be taken.
    size_t ready() const;
    void take(gr_complex* const* out, size_t count);

private:
    class antenna;
    std::vector<std::unique_ptr<antenna>> d_antennas;
};

} // namespace gr::ostbc::recording
