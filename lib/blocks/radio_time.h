// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <cmath>
#include <optional>

// Seconds are long doubles here: a double cannot count a GPS-set clock's time in samples.
namespace gr::ostbc {

//! The value of a tx_time or rx_time tag, if it is gr-uhd's tuple of seconds and fraction.
inline std::optional<long double> tagged_time(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return std::nullopt;
    const pmt::pmt_t whole = pmt::tuple_ref(value, 0);
    const pmt::pmt_t fraction = pmt::tuple_ref(value, 1);
    const bool is_count =
        pmt::is_uint64(whole) || (pmt::is_integer(whole) && pmt::to_long(whole) >= 0);
    if (!is_count || !pmt::is_real(fraction) || !std::isfinite(pmt::to_double(fraction)))
        return std::nullopt;
    return static_cast<long double>(pmt::to_uint64(whole)) + pmt::to_double(fraction);
}

inline std::optional<long double> tagged_time(const tag_t& tag)
{
    return tagged_time(tag.value);
}

inline pmt::pmt_t time_tag_value(long double time_s)
{
    const long double whole = std::floor(time_s);
    return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(whole)),
                           pmt::from_double(static_cast<double>(time_s - whole)));
}

} // namespace gr::ostbc
