// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace gr::ostbc {

//! The places n stride mod size, a batch at a time, so that none waits for the one before.
class stride_walk
{
public:
    stride_walk(size_t stride, size_t size)
        : d_stride(stride % size), d_size(static_cast<int32_t>(size))
    {
        int32_t offset = 0;
        for (int32_t& value : d_offsets) {
            value = offset;
            offset = wrapped(offset + static_cast<int32_t>(d_stride));
        }
        d_batch_stride = offset;
    }

    //! Calls visit(n - first, place) for \p count steps n from \p first on.
    template <typename Visit>
    void each(size_t first, size_t count, Visit visit) const
    {
        auto start = static_cast<int32_t>(first * d_stride % d_size);
        std::array<int32_t, batch> places;
        for (size_t done = 0; done < count; done += batch) {
            for (size_t n = 0; n < batch; n++)
                places[n] = wrapped(start + d_offsets[n]);
            const size_t steps = std::min(batch, count - done);
#pragma GCC unroll 4
            for (size_t n = 0; n < steps; n++)
                visit(done + n, static_cast<size_t>(places[n]));
            start = wrapped(start + d_batch_stride);
        }
    }

private:
    static constexpr size_t batch = 64;

    int32_t wrapped(int32_t place) const { return place - (place >= d_size ? d_size : 0); }

    uint64_t d_stride;
    int32_t d_size;
    int32_t d_batch_stride = 0;
    std::array<int32_t, batch> d_offsets = {};
};

} // namespace gr::ostbc
