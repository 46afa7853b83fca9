// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/limits.h>
#include <volk/volk_alloc.hh>

#include <array>
#include <vector>

namespace gr::ostbc {

//! A buffer per antenna.
using stream_buffers = std::vector<volk::vector<gr_complex>>;

inline stream_buffers make_buffers(size_t antennas, size_t samples)
{
    stream_buffers buffers(antennas, volk::vector<gr_complex>(samples));
    return buffers;
}

//! A pointer per antenna, as the kernels take them, made without allocating.
template <typename T>
struct stream_pointers {
    std::array<T*, limits::antennas> pointers;

    T* const* get() const { return pointers.data(); }
    T* operator[](size_t antenna) const { return pointers[antenna]; }
};

//! From an array of pointers, typed or the scheduler's void ones.
template <typename T, typename Pointer>
stream_pointers<T> advanced(const Pointer* streams, size_t count, ptrdiff_t offset)
{
    stream_pointers<T> result;
    for (size_t i = 0; i < count; i++)
        result.pointers[i] = static_cast<T*>(streams[i]) + offset;
    return result;
}

template <typename T, typename Buffers>
stream_pointers<T> pointers_into(Buffers& buffers, ptrdiff_t offset)
{
    stream_pointers<T> result;
    for (size_t i = 0; i < buffers.size(); i++)
        result.pointers[i] = buffers[i].data() + offset;
    return result;
}

template <typename Buffers>
stream_pointers<const gr_complex> reading(const Buffers& buffers, ptrdiff_t offset = 0)
{
    return pointers_into<const gr_complex>(buffers, offset);
}

template <typename Buffers>
stream_pointers<gr_complex> writing(Buffers& buffers, ptrdiff_t offset = 0)
{
    return pointers_into<gr_complex>(buffers, offset);
}

} // namespace gr::ostbc
