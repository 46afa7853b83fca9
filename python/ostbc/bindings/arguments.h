// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/ostbc/code.h>

// pybind11's implicit conversions swallow the error that lists the known names, so arguments
// that may be a name are taken as objects and converted here.
namespace gr::ostbc::bindings {

inline code to_code(const py::object& value)
{
    if (py::isinstance<code>(value))
        return value.cast<code>();
    if (py::isinstance<py::str>(value) || py::hasattr(value, "__fspath__"))
        return {py::module_::import("os").attr("fsencode")(value).cast<std::string>()};
    throw py::type_error("expected a code or its name, not " + std::string(py::repr(value)));
}

//! The points of a list or of a gr-digital constellation, unscaled.
inline std::vector<gr_complex> to_points(const py::object& value)
{
    if (py::hasattr(value, "dimensionality") && value.attr("dimensionality")().cast<int>() != 1)
        throw py::value_error(py::str("the constellation's dimensionality must be 1, not {}")
                                  .format(value.attr("dimensionality")()));
    const auto points = array_of<gr_complex>::ensure(
        py::hasattr(value, "points") ? py::object(value.attr("points")()) : value);
    if (!points)
        throw py::type_error("expected a constellation, its name or its points, not " +
                             std::string(py::repr(value)));
    return flattened(points);
}

inline constellation to_constellation(const py::object& value)
{
    if (py::isinstance<constellation>(value))
        return value.cast<constellation>();
    if (py::isinstance<py::str>(value))
        return {value.cast<std::string>()};
    return {to_points(value)};
}

} // namespace gr::ostbc::bindings
