// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/fec.h"

#include "support/require.h"

namespace gr::ostbc {

const std::vector<fec_scheme>& fec_schemes()
{
    static const std::vector<fec_scheme> all = {{"none", 1, 0}, {"1/2", 1, 1}, {"3/4", 1, 2}};
    return all;
}

const fec_scheme& parse_fec(const std::string& name)
{
    std::vector<std::string> names;
    for (const fec_scheme& scheme : fec_schemes())
        names.push_back(scheme.name);
    return fec_schemes()[require_choice("code rate", name, names)];
}

} // namespace gr::ostbc
