// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"
#include "kernels/code_signal.h"
#include "support/numbers.h"

#include <gnuradio/ostbc/conditions.h>
#include <gnuradio/ostbc/design.h>
#include <gnuradio/ostbc/family.h>
#include <gnuradio/ostbc/limits.h>

#include <chrono>

namespace gr::ostbc::bindings {
namespace {

py::object stacked(const matrices& list)
{
    return py::module_::import("numpy").attr("array")(list);
}

py::tuple to_tuples(const design_type& type)
{
    return py::make_tuple(py::tuple(py::cast(type.first)), py::tuple(py::cast(type.second)));
}

//! The starts of a two-dimensional array's rows. The library refuses more than it can hold.
template <typename T>
std::array<T*, limits::antennas> rows_of(T* data, size_t rows, size_t columns)
{
    std::array<T*, limits::antennas> starts{};
    for (size_t row = 0; row < std::min(rows, starts.size()); row++)
        starts[row] = data + row * columns;
    return starts;
}

array_of<gr_complex> encode(const code& c, const array_of<gr_complex>& x, bool normalize,
                            const std::string& backend)
{
    const size_t count = x.size();
    const size_t antennas = c.antennas();
    const size_t samples = ceil_div(count, c.symbols()) * c.slots();
    array_of<gr_complex> result({antennas, samples});
    const gr_complex* symbols = x.data();
    const auto rows = rows_of(result.mutable_data(), antennas, samples);
    {
        const py::gil_scoped_release others_may_run;
        encode_into(c, {normalize, backend}, symbols, count, rows.data());
    }
    return result;
}

py::tuple combine(const code& c, const array_of<gr_complex>& y, const array_of<gr_complex>& h,
                  bool normalize, const std::string& backend)
{
    if (y.ndim() < 1 || y.ndim() > 2)
        throw py::value_error("y must have the shape (rx, samples)");
    const py::ssize_t rx = y.ndim() == 2 ? y.shape(0) : 1;
    const py::ssize_t samples = y.shape(y.ndim() - 1);
    if (h.ndim() < 1 || h.ndim() > 3 || h.shape(h.ndim() - 1) != c.antennas() ||
        (h.ndim() > 1 ? h.shape(h.ndim() - 2) : 1) != rx)
        throw py::value_error(
            py::str("h must have the shape ({0}, {1}) or (blocks, {0}, {1}), not {2}")
                .format(rx, c.antennas(), h.attr("shape")));
    const auto rows = rows_of(y.data(), rx, samples);
    const received_arrays in{rows.data(), static_cast<size_t>(rx), static_cast<size_t>(samples),
                             h.data(), static_cast<size_t>(h.size())};
    const py::ssize_t count = samples / c.slots() * c.symbols();
    array_of<gr_complex> symbols(count);
    array_of<float> gain(count);
    gr_complex* const symbols_out = symbols.mutable_data();
    float* const gain_out = gain.mutable_data();
    {
        const py::gil_scoped_release others_may_run;
        combine_into(c, {normalize, backend}, in, symbols_out, gain_out);
    }
    return py::make_tuple(symbols, gain);
}

code search(int antennas, const py::object& points, uint64_t seed, bool integer,
            std::optional<int> starts, double max_dip_db, const py::object& progress)
{
    // The search reports at every step, too often to wait for the interpreter each time.
    using clock = std::chrono::steady_clock;
    clock::time_point next_report;
    const auto report = [&](double done) {
        if (done < 1 && clock::now() < next_report)
            return;
        const py::gil_scoped_acquire with_interpreter;
        if (PyErr_CheckSignals() != 0)
            throw py::error_already_set();
        if (!progress.is_none())
            progress(done);
        next_report = clock::now() + std::chrono::milliseconds(50);
    };
    const constellation converted = to_constellation(points);
    const py::gil_scoped_release without_interpreter;
    return design(antennas, converted, seed, {integer, starts, max_dip_db, report});
}

void bind_constellation(py::module_& m)
{
    m.def("constellations", &constellations, "The names of the built-in constellations.");
    py::class_<constellation>(m, "constellation",
                              "Points of unit mean power, from a name, a list of points or a "
                              "gr-digital constellation. A point's index is its label.")
        .def(py::init(&to_constellation), "points"_a)
        .def_property_readonly("name", &constellation::name)
        .def_property_readonly("bits_per_symbol", &constellation::bits_per_symbol)
        .def_property_readonly("points",
                               [](const constellation& c) { return to_array(c.points()); })
        .def("__repr__",
             [](const constellation& c) { return "<constellation " + c.name() + ">"; });
}

void bind_code(py::module_& m)
{
    py::class_<power_stats>(m, "power_stats",
                            "The paper's three figures of power balance, linear.")
        .def_readonly("peak_to_average", &power_stats::peak_to_average)
        .def_readonly("average_to_min", &power_stats::average_to_min)
        .def_readonly("zero_probability", &power_stats::zero_probability)
        .def("__repr__", [](const power_stats& s) {
            return py::str("power_stats(peak_to_average={:.4g}, average_to_min={:.4g}, "
                           "zero_probability={:.4g})")
                .format(s.peak_to_average, s.average_to_min, s.zero_probability);
        });

    py::class_<code>(
        m, "code",
        "An orthogonal space-time block code. A codeword's rows are time slots and "
        "its columns antennas.")
        .def(py::init([](const py::object& name, std::optional<int> antennas,
                         const std::optional<std::vector<double>>& rotation_deg) {
                 const code c =
                     antennas ? to_code(name).with_antennas(*antennas) : to_code(name);
                 return rotation_deg ? c.with_rotation(*rotation_deg) : c;
             }),
             "name"_a, "antennas"_a = py::none(), "rotation_deg"_a = py::none(),
             "One of codes(), in any letter case, or the path of a code file. `antennas` keeps "
             "the first so many columns; `rotation_deg` replaces the angle of each symbol.")
        .def_property_readonly("name", &code::name)
        .def_property_readonly("antennas", &code::antennas)
        .def_property_readonly("slots", &code::slots)
        .def_property_readonly("symbols", &code::symbols)
        .def_property_readonly("rate", &code::rate)
        .def_property_readonly("rotation_deg", &code::rotation_deg)
        .def_property_readonly(
            "scale", &code::scale,
            "The factor that gives total power 1 per slot over all antennas.")
        .def_property_readonly(
            "A", [](const code& c) { return stacked(c.A()); },
            "(symbols, slots, antennas), as printed, before rotation.")
        .def_property_readonly(
            "B", [](const code& c) { return stacked(c.B()); },
            "(symbols, slots, antennas), as printed, before rotation.")
        .def_property_readonly(
            "type",
            [](const code& c) {
                return c.type() ? py::object(to_tuples(*c.type())) : py::none();
            },
            "The type of the unscaled design behind the code, or None.")
        .def("with_antennas", &code::with_antennas, "antennas"_a, "The first so many columns.")
        .def("with_rotation", &code::with_rotation, "rotation_deg"_a, "With other angles.")
        .def(
            "suited_to",
            [](const code& c, const py::object& points) {
                return c.suited_to(to_constellation(points));
            },
            "constellation"_a,
            "G4 with the rotation that suits the constellation, unless one was set.")
        .def("codeword", &code::codeword, "x"_a, "(slots, antennas), rotated, unscaled.")
        .def("to_text", &code::to_text,
             "The codeword in symbols, a row a line, then any rotation.")
        .def("to_latex", &code::to_latex, "The same for LaTeX's math mode.")
        .def("to_json", &code::to_json, "The contents of a versioned code file.")
        .def(
            "power_stats",
            [](const code& c, const py::object& points) {
                return c.power_stats(to_constellation(points));
            },
            "constellation"_a = "qpsk", "Exact figures over every entry of every codeword.")
        .def("encode", &encode, "x"_a, "normalize"_a = true, "backend"_a = "simd",
             "complex64 (antennas, samples). Zero symbols fill the last codeword.")
        .def("combine", &combine, "y"_a, "h"_a, "normalize"_a = true, "backend"_a = "simd",
             "(symbols, gain) from y (rx, samples) and h (rx, antennas) or (blocks, rx, "
             "antennas), "
             "where a block is a codeword or a sample. Noise variance is N0 / gain.")
        .def("__repr__", [](const code& c) {
            return py::str("<code {}: {} symbols in {} slots on {} antennas>")
                .format(c.name(), c.symbols(), c.slots(), c.antennas());
        });

    m.def("codes", &codes, "The names of the catalogue's codes.");
    m.def("code_from_matrices", &code_from_matrices, "A"_a, "B"_a, "name"_a = "custom",
          "A code from dispersion matrices; ValueError unless they satisfy conditions (2).");
    m.def("code_from_text", &code_from_text, "contents"_a, "name"_a = "custom",
          "A code from a code file's contents (str or bytes): JSON, text or LaTeX.");
    m.def(
        "design", &search, "antennas"_a, "constellation"_a = "qpsk", "seed"_a = 0,
        py::kw_only(), "integer"_a = false, "starts"_a = py::none(),
        "max_dip_db"_a = design_options().max_dip_db, "progress"_a = py::none(),
        "The best-balanced code of maximal square rate that a search finds: no zeros, then "
        "average over minimum within `max_dip_db` of the constellation's own, then the lowest "
        "peak. `integer` keeps to coefficients of 0, +-1 and +-j. `progress` is called with "
        "the share of the work done.");
    m.def("simd_target", &simd_target, "The vector instructions of the simd back end.");
}

void bind_family(py::module_& m)
{
    py::class_<violation>(m, "violation", "One of the paper's conditions that does not hold.")
        .def_readonly("condition", &violation::condition)
        .def_readonly("matrices", &violation::matrices)
        .def_readonly("message", &violation::message)
        .def("__repr__", [](const violation& v) { return "<" + v.message + ">"; });
    m.def("check_code", &check_code, "A"_a, "B"_a, "The violations of conditions (2), if any.");
    m.def("check_design", &check_design, "A"_a, "B"_a,
          "The violations of conditions (4), if any.");
    m.def("check_construction", &check_construction, "M"_a, "N"_a,
          "The violations of conditions (5), if any.");

    py::class_<family>(m, "family", "An amicable family: conditions (4)(i) to (iii) hold.")
        .def(py::init<matrices, matrices>(), "A"_a, "B"_a)
        .def_property_readonly("A", [](const family& f) { return stacked(f.A()); })
        .def_property_readonly("B", [](const family& f) { return stacked(f.B()); })
        .def_property_readonly("order", &family::order)
        .def_property_readonly("type", [](const family& f) { return to_tuples(f.type()); })
        .def_property_readonly("is_design", &family::is_design, "Whether (4)(0) holds too.")
        .def("to_code", &family::to_code, "name"_a = "custom",
             "The code in which symbol i rides on A[i] and B[i], all at equal power.");
    m.def(
        "construction1",
        [](const family& f, const std::optional<matrices>& M,
           const std::optional<matrices>& N) {
            return construction1(f, M.value_or(matrices()), N.value_or(matrices()));
        },
        "f"_a, "M"_a = py::none(), "N"_a = py::none(),
        "Four times the order, four more variables. M and N default to the paper's (6).");
    m.def("construction2", &construction2, "f"_a, "Twice the order, two more variables.");
}

} // namespace

void bind_codes(py::module_& m)
{
    bind_constellation(m);
    bind_code(m);
    bind_family(m);
}

} // namespace gr::ostbc::bindings
