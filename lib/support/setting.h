// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/ostbc/matrix.h>

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace gr::ostbc {

/*!
 * \brief One field of a settings structure, described once.
 *
 * The Python attribute, the option, the Companion parameter, the recording's key and the
 * virtual USRP's argument all come from this. The end of the name gives the unit: _hz, _s or
 * _db. The default is the structure's.
 */
template <typename Config>
struct setting {
    using member = std::variant<bool Config::*, int Config::*, int64_t Config::*,
                                uint64_t Config::*, double Config::*, gr_complex Config::*,
                                std::string Config::*, std::vector<double> Config::*,
                                std::vector<gr_complex> Config::*, matrix Config::*>;

    setting(const char* name, member field, const char* label, const char* help)
        : name(name), field(field), label(label), help(help)
    {
    }

    //! Gives it an option of the command, such as "--cfo".
    setting& flag(const char* text) { return set(option, text); }
    //! The range of a number, or of each in a list. The default is allowed even outside it.
    setting& within(double lowest, double highest)
    {
        return set(range, std::pair(lowest, highest));
    }
    setting& one_of(const std::vector<std::string>& names) { return set(choices, names); }
    //! It has an effect only while that other setting is not at its default.
    setting& with(const char* other) { return set(needs, other); }
    //! It has an effect only with these waveforms.
    setting& only(const std::vector<std::string>& names) { return set(waveforms, names); }

    std::string name;
    member field;
    std::string label; //!< in Companion
    std::string help;
    std::string group;
    std::string option;
    std::optional<std::pair<double, double>> range;
    std::vector<std::string> choices;
    std::string needs;
    std::vector<std::string> waveforms;

private:
    template <typename T, typename Value>
    setting& set(T& property, const Value& value)
    {
        property = value;
        return *this;
    }
};

template <typename Config>
using setting_table = std::vector<setting<Config>>;

template <typename Config>
void add_group(setting_table<Config>& table, const char* group,
               const setting_table<Config>& settings)
{
    for (const auto& entry : settings)
        table.emplace_back(entry).group = group;
}

} // namespace gr::ostbc

//! A row of the table of the structure that is called `config` where this stands.
#define OSTBC_SETTING(field, label, help) setting<config>(#field, &config::field, label, help)
