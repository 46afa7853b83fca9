// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/code_access.h"

#include <cstdlib>
#include <iostream>
#include <optional>
#include <stdexcept>

// Any bytes give std::invalid_argument, or a code that survives export and import in each form.
namespace {

using namespace gr::ostbc;

void check(bool holds)
{
    if (!holds)
        std::abort();
}

void check_same(const code& a, const code& b)
{
    check(a.slots() == b.slots() && a.antennas() == b.antennas() &&
          a.rotation_deg() == b.rotation_deg());
    for (int i = 0; i < a.symbols(); i++)
        for (size_t entry = 0; entry < a.A()[i].size(); entry++) {
            const double error = std::abs(a.A()[i].data()[entry] - b.A()[i].data()[entry]) +
                                 std::abs(a.B()[i].data()[entry] - b.B()[i].data()[entry]);
            check(error * a.scale() < 1e-9);
        }
}

} // namespace

// In place of the catalogue: a file's contents must never lead to a name or a path being
// opened.
code gr::ostbc::find_code(const std::string&) { std::abort(); }

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size)
{
    std::cerr.setstate(std::ios::failbit); // silences the warnings about rounding
    std::optional<code> read;
    try {
        read = code_from_text(std::string(data, data + size));
    } catch (const std::invalid_argument& error) {
        check(std::string_view(error.what()).find('\n') == std::string_view::npos);
        return 0;
    }
    for (const std::string& text : {read->to_text(), read->to_latex(), read->to_json()})
        check_same(*read, code_from_text(text));
    return 0;
}
