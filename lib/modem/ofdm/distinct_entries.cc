// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/ofdm/distinct_entries.h"

#include <algorithm>
#include <map>

namespace gr::ostbc {
namespace {

using terms = std::vector<code_table::term>;

// Coefficients are at most about 1. Those that agree to 1 / this count as equal.
constexpr float steps_per_unit = 1 << 20;

//! An entry without its phase, and that phase.
struct signature {
    std::vector<long> key;
    gr_complex phase = 1;
};

signature signature_of(const terms& entry, bool conjugated)
{
    signature result;
    bool has_phase = false;
    for (const auto& t : entry) {
        result.key.push_back(t.symbol);
        for (gr_complex value : {t.of_real, t.of_imag}) {
            value = conjugated ? std::conj(value) : value;
            if (!has_phase && std::abs(value) * steps_per_unit > 1) {
                result.phase = value / std::abs(value);
                has_phase = true;
            }
            value *= std::conj(result.phase) * steps_per_unit;
            result.key.push_back(std::lround(value.real()));
            result.key.push_back(std::lround(value.imag()));
        }
    }
    return result;
}

} // namespace

distinct_entries::distinct_entries(const code_table& code) : table(code)
{
    std::vector<terms> entries(code.slots * code.antennas);
    for (const auto& t : code.terms)
        entries[t.slot * code.antennas + t.antenna].push_back(t);

    struct known_form {
        size_t group;
        bool conjugated;
        gr_complex phase;
    };
    std::map<std::vector<long>, known_form> known;
    table.terms.clear();
    for (int index = 0; index < entries.size(); index++) {
        const signature own = signature_of(entries[index], false);
        const auto [found, is_new] =
            known.try_emplace(own.key, known_form{groups.size(), false, own.phase});
        const known_form form = found->second;
        if (is_new) {
            const signature mirror = signature_of(entries[index], true);
            known.try_emplace(mirror.key, known_form{form.group, true, mirror.phase});
            groups.emplace_back();
            for (const auto& t : entries[index])
                table.terms.push_back(
                    {static_cast<int>(form.group), 0, t.symbol, t.of_real, t.of_imag});
        }
        groups[form.group].push_back({index / code.antennas, index % code.antennas,
                                      form.conjugated, own.phase * std::conj(form.phase)});
    }
    table.antennas = 1;
    table.slots = static_cast<int>(groups.size());
    std::stable_sort(table.terms.begin(), table.terms.end(),
                     [](const auto& a, const auto& b) { return a.symbol < b.symbol; });
}

} // namespace gr::ostbc
