// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/fec.h"

#include "fec/convolutional.h"
#include "support/numbers.h"
#include "support/require.h"

#include <algorithm>

namespace gr::ostbc {
namespace {

// With less, the shortest messages at rate 5/6 would not send the parity of the graph's core.
constexpr size_t least_ldpc_parity_bits = 16;

} // namespace

const std::vector<fec_scheme>& fec_schemes()
{
    static const std::vector<fec_scheme> schemes = {
        {"none", 1, 0, fec_family::uncoded, 1, 1},
        {"1/2", 1, 1, fec_family::convolutional, 1, 2},
        {"3/4", 1, 2, fec_family::convolutional, 3, 4},
        {"ldpc-1/3", 2, 0, fec_family::ldpc, 1, 3},
        {"ldpc-1/2", 2, 1, fec_family::ldpc, 1, 2},
        {"ldpc-2/3", 2, 2, fec_family::ldpc, 2, 3},
        {"ldpc-3/4", 2, 3, fec_family::ldpc, 3, 4},
        {"ldpc-5/6", 2, 4, fec_family::ldpc, 5, 6},
    };
    return schemes;
}

size_t fec_scheme::least_bits(size_t bytes) const
{
    const size_t inputs = 8 * bytes + (family == fec_family::convolutional ? tail_bits : 0);
    const size_t bits = ceil_div(inputs * rate_denominator, rate_numerator);
    return family == fec_family::ldpc ? std::max(bits, inputs + least_ldpc_parity_bits) : bits;
}

const fec_scheme& parse_fec(std::string_view name)
{
    std::vector<std::string> names;
    for (const fec_scheme& scheme : fec_schemes())
        names.push_back(scheme.name);
    return fec_schemes()[require_choice("code rate", name, names)];
}

} // namespace gr::ostbc
