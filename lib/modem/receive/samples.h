// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/streams.h"

#include <algorithm>
#include <cstdint>

namespace gr::ostbc {

//! Samples of each antenna, by their number in the stream.
class sample_span
{
public:
    int antennas() const { return static_cast<int>(d_buffers.size()); }
    int64_t first() const { return d_first; }
    int64_t end() const { return d_end; }
    size_t size() const { return d_end - d_first; }

    const gr_complex* at(int antenna, int64_t sample) const
    {
        return d_buffers[antenna].data() + (sample - d_first);
    }

protected:
    sample_span(int antennas, size_t room, int64_t first)
        : d_buffers(make_buffers(antennas, room)), d_first(first)
    {
    }

    stream_buffers d_buffers;
    int64_t d_first;
    int64_t d_end = 0;
};

//! The latest samples, from `history` before the last append. Zeros precede sample 0.
class sample_window : public sample_span
{
public:
    sample_window(int antennas, size_t history, size_t most_appended)
        : sample_span(antennas, 4 * history + 2 * most_appended,
                      -static_cast<int64_t>(history)),
          d_history(history)
    {
    }

    //! Whether appending so many would drop all but `history` of the earlier ones.
    bool would_forget(size_t count) const { return size() + count > d_buffers[0].size(); }

    //! Returns where to write them.
    stream_pointers<gr_complex> append(size_t count)
    {
        if (would_forget(count)) {
            for (auto& buffer : d_buffers)
                std::copy_n(buffer.begin() + size() - d_history, d_history, buffer.begin());
            d_first = d_end - d_history;
        }
        const size_t used = size();
        d_end += count;
        return writing(d_buffers, used);
    }

private:
    size_t d_history;
};

//! A stretch of the stream that its owner may keep and change.
class sample_copy : public sample_span
{
public:
    explicit sample_copy(int antennas) : sample_span(antennas, 0, 0) {}

    using sample_span::at;
    gr_complex* at(int antenna, int64_t sample)
    {
        return d_buffers[antenna].data() + (sample - d_first);
    }

    //! Empties it; \p first is the next sample that it takes.
    void restart(int64_t first) { d_first = d_end = first; }

    //! Takes the samples before \p until, or gives up those from there on.
    void extend(const sample_span& source, int64_t until)
    {
        const int64_t from = grow(until);
        for (int r = 0; r < antennas() && from < until; r++)
            std::copy_n(source.at(r, from), until - from, at(r, from));
    }

    void add_zeros(size_t count)
    {
        const int64_t from = grow(d_end + count);
        for (int r = 0; r < antennas(); r++)
            std::fill_n(at(r, from), count, 0);
    }

private:
    //! Returns the former end.
    int64_t grow(int64_t until)
    {
        const int64_t from = d_end;
        d_end = std::max(until, d_first);
        if (size() > d_buffers[0].size())
            for (auto& buffer : d_buffers)
                buffer.resize(size() + size() / 2);
        return from;
    }
};

} // namespace gr::ostbc
