// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::ostbc::transport {

using bytes = std::vector<uint8_t>;

//! Bytes that something else owns.
struct byte_view {
    const uint8_t* data = nullptr;
    size_t size = 0;

    byte_view() = default;
    byte_view(const uint8_t* first, size_t count) : data(first), size(count) {}
    byte_view(const bytes& all) : data(all.data()), size(all.size()) {}

    const uint8_t* begin() const { return data; }
    const uint8_t* end() const { return data + size; }

    //! Removes the first \p count bytes, which must be there, and returns them.
    byte_view take(size_t count)
    {
        data += count;
        size -= count;
        return {data - count, count};
    }

    //! The same for a big-endian number.
    uint64_t take_number(size_t count)
    {
        uint64_t value = 0;
        for (const uint8_t byte : take(count))
            value = value << 8 | byte;
        return value;
    }
};

inline void append(bytes& to, byte_view more) { to.insert(to.end(), more.begin(), more.end()); }

inline void append_number(bytes& to, uint64_t value, int count)
{
    while (count-- > 0)
        to.push_back(value >> 8 * count);
}

} // namespace gr::ostbc::transport
