// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace gr::ostbc {

enum class fec_family { uncoded, convolutional, ldpc };

//! A choice of error correction. Schemes are compared by their address in fec_schemes().
struct fec_scheme {
    std::string name;
    unsigned frame_version;
    unsigned header_code; //!< its number in the header of that version
    fec_family family = fec_family::uncoded;
    unsigned rate_numerator = 1;
    unsigned rate_denominator = 1;

    double rate() const { return static_cast<double>(rate_numerator) / rate_denominator; }

    //! The fewest coded bits that carry \p bytes.
    size_t least_bits(size_t bytes) const;
};

const std::vector<fec_scheme>& fec_schemes();

//! In any letter case. The error for an unknown name lists the known ones.
const fec_scheme& parse_fec(std::string_view name);

} // namespace gr::ostbc
