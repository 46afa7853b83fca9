// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/ofdm/symbol_transform.h"

namespace gr::ostbc {

//! Follows phase and delay from one OFDM pilot to the next, and files the training in the
//! frame.
class pilot_tracker
{
public:
    pilot_tracker(const ofdm_layout& layout, int rx_antennas);

    //! Begins a frame that has its smoother.
    void begin(captured_frame& frame);

    //! Takes the channel that a Walsh row shows on every carrier, [rx][band].
    void add(const gr_complex* gains, double symbol, size_t row, float weight,
             captured_frame& frame);

    //! Takes the carriers of the pilot after \p run, [rx][band], and corrects \p tuning's phase
    //! and delay, unless those are known.
    void track(gr_complex* carriers, size_t symbol, size_t run, ofdm_tuning& tuning,
               captured_frame& frame);

private:
    //! A short running mean of a row.
    struct reference {
        volk::vector<gr_complex> gains;
        float weight;
    };

    void correct(gr_complex* carriers, size_t symbol, const gr_complex* expected,
                 ofdm_tuning& tuning);
    void file(const frequency_filter& filter, const gr_complex* gains, size_t lowest,
              double symbol, size_t row, float weight, captured_frame& frame);
    //! The first carrier of the band that is even, or odd, counted from DC.
    size_t first_carrier(bool odd) const { return (d_layout.grid().centre() + odd) % 2; }
    void copy_alternate(const gr_complex* from, bool odd, gr_complex* to) const;

    const ofdm_layout& d_layout;
    size_t d_size;
    std::vector<reference> d_references;
    volk::vector<gr_complex> d_products;
    volk::vector<gr_complex> d_scratch;
};

} // namespace gr::ostbc
