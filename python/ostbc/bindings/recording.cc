// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/retuning_block.h"
#include "recording/preamble_search.h"
#include "recording/wav_decoder.h"

#include "bindings.h"

namespace gr::ostbc::bindings {
namespace {

using namespace recording;

std::vector<const gr_complex*> rows_of(const array_of<gr_complex>& samples)
{
    if (samples.ndim() != 2)
        throw py::value_error("the samples must have the shape (channels, samples)");
    std::vector<const gr_complex*> rows(samples.shape(0));
    for (size_t row = 0; row < rows.size(); row++)
        rows[row] = samples.data() + row * samples.shape(1);
    return rows;
}

array_of<gr_complex> retune(retuner& self, const array_of<gr_complex>& samples, bool ends)
{
    const auto in = rows_of(samples);
    if (in.size() != self.antennas())
        throw py::value_error("the samples must have a row for each antenna");
    const size_t count = samples.shape(1);
    {
        const py::gil_scoped_release others_may_run;
        self.push(in.data(), count);
        if (ends)
            self.flush();
    }
    array_of<gr_complex> result({in.size(), self.ready()});
    std::vector<gr_complex*> out(in.size());
    for (size_t row = 0; row < out.size(); row++)
        out[row] = result.mutable_data() + row * self.ready();
    self.take(out.data(), self.ready());
    return result;
}

array_of<float> decode(const wav_decoder& self, const py::bytes& data)
{
    const auto bytes = static_cast<std::string_view>(data);
    array_of<float> values(bytes.size() / self.value_bytes());
    float* out = values.mutable_data();
    {
        const py::gil_scoped_release others_may_run;
        self.decode(bytes, out);
    }
    return values;
}

} // namespace

void bind_recording(py::module_& parent)
{
    py::module_ m = parent.def_submodule("_recording", "The inner loops of ostbc.recording.");

    py::class_<tuning>(m, "tuning")
        .def(py::init<double, double, double, bool>(), "recorder_rate"_a, "signal_rate"_a,
             "offset_hz"_a, "swap_iq"_a);
    py::class_<retuner>(m, "retuner")
        .def(py::init<int, const tuning&>())
        .def("__call__", &retune, "samples"_a, "ends"_a);
    py::class_<retuning_block, gr::block, gr::basic_block, retuning_block::sptr>(
        m, "retuning_block")
        .def(py::init(&retuning_block::make));

    py::class_<wav_decoder>(m, "wav_decoder")
        .def(py::init<std::string_view>())
        .def_property_readonly("channels", &wav_decoder::channels)
        .def_property_readonly("sample_rate", &wav_decoder::sample_rate)
        .def_property_readonly("value_bytes", &wav_decoder::value_bytes)
        .def("decode", &decode);

    py::class_<preamble_match>(m, "preamble_match")
        .def_readonly("start", &preamble_match::start)
        .def_readonly("period", &preamble_match::period)
        .def_readonly("coherence", &preamble_match::coherence);
    m.def("find_preambles",
          [](const array_of<gr_complex>& samples, size_t shortest, size_t longest) {
              const auto rows = rows_of(samples);
              return find_preambles(rows, samples.shape(1), shortest, longest);
          });
}

} // namespace gr::ostbc::bindings
