// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "channel/channel_settings.h"
#include "modem/modem_settings.h"

namespace gr::ostbc::bindings {
namespace {

//! The Python type of a value, or of each value in a list.
template <typename T>
const char* type_name()
{
    if constexpr (std::is_same_v<T, bool>)
        return "bool";
    else if constexpr (std::is_integral_v<T>)
        return "int";
    else if constexpr (std::is_same_v<T, std::string>)
        return "str";
    else if constexpr (std::is_same_v<T, matrix>)
        return "matrix";
    else if constexpr (std::is_same_v<T, double> || std::is_same_v<T, std::vector<double>>)
        return "float";
    else
        return "complex";
}

//! The class, with an attribute for each row of the table. Returns the rows, for _settings.py.
template <typename Config>
py::list bind_config(py::module_& m, const char* name, const char* doc,
                     const setting_table<Config>& table)
{
    py::class_<Config> type(m, name, doc);
    type.def(
        py::init([](const py::kwargs& settings) { return with_settings(Config(), settings); }));
    const Config defaults;
    py::list rows;
    for (const auto& entry : table) {
        py::dict row("name"_a = entry.name, "label"_a = entry.label, "help"_a = entry.help,
                     "group"_a = entry.group, "option"_a = entry.option,
                     "range"_a = entry.range, "choices"_a = entry.choices,
                     "needs"_a = entry.needs, "waveforms"_a = entry.waveforms);
        std::visit(
            [&](auto field) {
                type.def_readwrite(entry.name.c_str(), field, entry.help.c_str());
                row["default"] = py::cast(defaults.*field);
                row["kind"] = type_name<std::decay_t<decltype(defaults.*field)>>();
            },
            entry.field);
        if constexpr (std::is_same_v<Config, channel_config>)
            row["is_fault"] = is_fault(entry);
        rows.append(row);
    }
    return rows;
}

} // namespace

void bind_settings(py::module_& m)
{
    py::module_ tables = m.def_submodule("_tables", "The description of each setting.");
    tables.attr("channel") = bind_config(
        m, "channel_config", "Settings of the simulated channel.", channel_settings());
    tables.attr("modem") = bind_config(
        m, "modem_config", "Settings of packet_tx and packet_rx.", modem_settings());
    m.def("fec_names", &fec_names, "The choices of the setting `fec`.");
}

} // namespace gr::ostbc::bindings
