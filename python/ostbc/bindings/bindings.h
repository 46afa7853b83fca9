// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ostbc/matrix.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace pybind11::literals;

template <typename T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

namespace pybind11::detail {

template <>
struct type_caster<gr::ostbc::matrix> {
    PYBIND11_TYPE_CASTER(gr::ostbc::matrix, const_name("numpy.ndarray"));

    //! None is the empty matrix, and a plain list one row.
    bool load(handle source, bool)
    {
        if (source.is_none())
            return true;
        const auto array = array_of<std::complex<double>>::ensure(source);
        if (!array || array.ndim() < 1 || array.ndim() > 2)
            return false;
        value = gr::ostbc::matrix(array.ndim() == 2 ? array.shape(0) : 1,
                                  array.shape(array.ndim() - 1));
        std::copy_n(array.data(), array.size(), value.data());
        return true;
    }

    static handle cast(const gr::ostbc::matrix& m, return_value_policy, handle)
    {
        return array_of<std::complex<double>>({m.rows(), m.cols()}, m.data()).release();
    }
};

} // namespace pybind11::detail

namespace gr::ostbc::bindings {

template <typename T>
std::vector<T> flattened(const array_of<T>& array)
{
    return {array.data(), array.data() + array.size()};
}

template <typename T>
array_of<T> to_array(const std::vector<T>& values)
{
    return array_of<T>(values.size(), values.data());
}

//! A copy of \p config with fields set from keyword arguments.
template <typename Config>
Config with_settings(const Config& config, const py::kwargs& settings)
{
    const py::object result = py::cast(Config(config));
    for (const auto& [key, value] : settings) {
        const auto name = py::cast<std::string>(key);
        if (!py::hasattr(result, key))
            throw py::type_error("there is no setting '" + name + "'");
        try {
            py::setattr(result, key, value);
        } catch (const py::error_already_set& error) {
            if (!error.matches(PyExc_TypeError))
                throw;
            throw py::value_error(name + " cannot be " + std::string(py::repr(value)));
        }
    }
    return result.cast<Config>();
}

//! Makes the classes of these names print as their fields.
inline void print_as_fields(const py::module_& m, std::initializer_list<const char*> classes)
{
    for (const char* name : classes) {
        const py::object type = m.attr(name);
        const auto repr = [name](const py::object& self) {
            py::list fields;
            for (const auto& [key, member] : py::dict(py::type::of(self).attr("__dict__")))
                if (PyObject_TypeCheck(member.ptr(), &PyProperty_Type))
                    fields.append(py::str("{}={!r}").format(key, self.attr(key)));
            return py::str("{}({})").format(name, py::str(", ").attr("join")(fields));
        };
        type.attr("__repr__") =
            py::cpp_function(repr, py::name("__repr__"), py::is_method(type));
    }
}

void bind_codes(py::module_& m);
void bind_streaming(py::module_& m);
void bind_differential(py::module_& m);
void bind_settings(py::module_& m);
void bind_channel(py::module_& m);
void bind_modem(py::module_& m);
void bind_sweep(py::module_& m);
void bind_recording(py::module_& m);
void bind_transport(py::module_& m);

} // namespace gr::ostbc::bindings
