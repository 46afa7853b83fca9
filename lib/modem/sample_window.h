// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/streams.h"

#include <algorithm>
#include <cstdint>

namespace gr::ostbc {

//! The latest samples of each antenna, by their number in the stream. Zeros precede sample 0.
class sample_window
{
public:
    sample_window(int antennas, size_t history, size_t most_appended)
        : d_history(history),
          d_buffers(make_buffers(antennas, 4 * history + 2 * most_appended)),
          d_first(-static_cast<int64_t>(history))
    {
    }

    int64_t end() const { return d_end; }
    int antennas() const { return static_cast<int>(d_buffers.size()); }

    //! Valid from `history` before the last append up to end().
    const gr_complex* at(int antenna, int64_t sample) const
    {
        return &d_buffers[antenna][sample - d_first];
    }

    //! Returns the copies.
    stream_pointers<gr_complex> append(const gr_complex* const* in, size_t count)
    {
        size_t used = d_end - d_first;
        if (used + count > d_buffers[0].size()) {
            for (auto& buffer : d_buffers)
                std::copy_n(buffer.begin() + used - d_history, d_history, buffer.begin());
            used = d_history;
            d_first = d_end - d_history;
        }
        for (size_t r = 0; r < d_buffers.size(); r++)
            std::copy_n(in[r], count, d_buffers[r].begin() + used);
        d_end += count;
        return writing(d_buffers, used);
    }

private:
    size_t d_history;
    stream_buffers d_buffers;
    int64_t d_first;
    int64_t d_end = 0;
};

} // namespace gr::ostbc
