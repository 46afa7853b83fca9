// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/combine.h"
#include "kernels/streams.h"

namespace gr::ostbc {

//! A combiner whose channel changes at given items, even within a codeword.
class timed_combiner
{
public:
    timed_combiner(const code_table& table, int rx_antennas, int vlen, backend which);

    //! The whole channel, flat or per subcarrier, from now on.
    void set_channel(const std::vector<gr_complex>& h);

    //! From \p item of the next combine() on: the whole channel, or else row \p rx of it.
    void schedule(size_t item, int rx, std::vector<gr_complex> h);

    void combine(const gr_complex* const* y, size_t codewords, gr_complex* x, float* gain);

    bool has_channel() const { return !d_channel.empty(); }
    combine_kernel& kernel() { return *d_kernel; }

private:
    struct change {
        size_t item;
        int first_row;
        int rows;
        std::vector<gr_complex> h;
    };

    void apply(const change& c);

    std::unique_ptr<combine_kernel> d_kernel;
    size_t d_rx_antennas;
    size_t d_antennas;
    size_t d_slots;
    size_t d_symbols;
    size_t d_vlen;
    std::vector<change> d_changes;
    std::vector<gr_complex> d_channel; //!< [rx][antenna][subcarrier]
    bool d_kernel_is_stale = false;
    stream_buffers d_slot_channels;
};

} // namespace gr::ostbc
