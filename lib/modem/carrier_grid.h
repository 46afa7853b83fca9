// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>

#include <algorithm>

namespace gr::ostbc {

//! The carriers of a slot. A single carrier is a band of one.
struct carrier_grid {
    size_t carriers = 1; //!< with data
    size_t band = 1;     //!< with training; number band / 2 is DC, which may have no data
    double spacing = 0;  //!< cycles per sample
    bool is_spread = false;

    size_t centre() const { return band / 2; }
    size_t gap() const { return band - carriers; }

    //! Of a data carrier, in cycles per sample.
    double frequency(size_t carrier) const
    {
        return (carrier + (carrier < centre() ? 0.0 : gap()) - centre()) * spacing;
    }

    void pick_data(const gr_complex* all, gr_complex* data) const
    {
        std::copy(all + centre() + gap(), all + band, std::copy_n(all, centre(), data));
    }

    //! The reverse, for a channel: DC without data gets the mean of its neighbours.
    void fill_band(const gr_complex* data, gr_complex* all) const
    {
        std::copy(data + centre(), data + carriers, std::copy_n(data, centre(), all) + gap());
        if (gap())
            all[centre()] = (data[centre() - 1] + data[centre()]) / 2.0f;
    }
};

} // namespace gr::ostbc
