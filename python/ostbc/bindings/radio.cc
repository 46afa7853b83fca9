// SPDX-License-Identifier: GPL-3.0-or-later
// A module of its own, so that UHD is loaded only by those who use a radio.
#include <gnuradio/ostbc/burst_timer.h>
#include <gnuradio/ostbc/stream_monitor.h>
#include <gnuradio/uhd/usrp_source.h>

#include "bindings.h"
#include "shared_device.h"
#include "virtual_usrp/module.h"

using namespace gr::ostbc;

namespace {

std::vector<std::map<std::string, std::string>> find_devices(const std::string& args)
{
    std::vector<std::map<std::string, std::string>> answers;
    for (const auto& address : uhd::device::find(args, uhd::device::USRP)) {
        auto& answer = answers.emplace_back();
        for (const std::string& key : address.keys())
            answer[key] = address[key];
    }
    return answers;
}

void start_again(gr::uhd::usrp_source& source)
{
    // Longer than gr-uhd's 0.1 s, which has just proved too short.
    constexpr double ahead_s = 0.3;
    // Should the first command have been in time after all, the two must not add up.
    source.issue_stream_cmd(uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
    uhd::stream_cmd_t command(uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS);
    command.stream_now = false;
    command.time_spec = source.get_time_now() + ahead_s;
    source.issue_stream_cmd(command);
}

} // namespace

PYBIND11_MODULE(_radio_python, m)
{
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.uhd");
    using unlocked = py::call_guard<py::gil_scoped_release>;

    m.def("virtual_usrp_path", &virtual_usrp::module_path);
    m.def("find_devices", &find_devices, "args"_a, unlocked());
    py::class_<bindings::shared_device>(m, "shared_device")
        .def(py::init<const std::string&>(), "args"_a)
        .def("address", &bindings::shared_device::address);

    py::class_<burst_counters>(m, "burst_counters")
        .def_readonly("bursts", &burst_counters::bursts)
        .def_readonly("samples", &burst_counters::samples)
        .def_readonly("acknowledged", &burst_counters::acknowledged)
        .def_readonly("underflows", &burst_counters::underflows)
        .def_readonly("late", &burst_counters::late)
        .def_readonly("sequence_errors", &burst_counters::sequence_errors)
        .def_readonly("interrupted", &burst_counters::interrupted);

    py::class_<burst_timer, gr::block, gr::basic_block, burst_timer::sptr>(m, "burst_timer")
        .def(py::init([](int antennas, double sample_rate,
                         const std::shared_ptr<gr::uhd::usrp_block>& radio, double lead_s,
                         double gap_s, double timeout_s, const std::string& length_tag_key) {
                 const auto radio_time = [radio] {
                     const uhd::time_spec_t time = radio->get_time_now();
                     return static_cast<long double>(time.get_full_secs()) +
                            time.get_frac_secs();
                 };
                 return burst_timer::make(antennas, sample_rate, radio_time, lead_s, gap_s,
                                          timeout_s, length_tag_key);
             }),
             "antennas"_a, "sample_rate"_a, "radio"_a.none(false), "lead_s"_a, "gap_s"_a,
             "timeout_s"_a, "length_tag_key"_a)
        .def("counters", &burst_timer::counters, unlocked())
        .def("finish", &burst_timer::finish)
        .def("is_finished", &burst_timer::is_finished)
        .def("failure", &burst_timer::failure, unlocked());

    py::class_<stream_counters>(m, "stream_counters")
        .def_readonly("samples", &stream_counters::samples)
        .def_readonly("overflows", &stream_counters::overflows)
        .def_readonly("lost_samples", &stream_counters::lost_samples);

    py::class_<stream_monitor, gr::block, gr::basic_block, stream_monitor::sptr>(
        m, "stream_monitor")
        .def(py::init(&stream_monitor::make), "antennas"_a, "sample_rate"_a, "timeout_s"_a)
        .def("counters", &stream_monitor::counters)
        .def("finish_at", &stream_monitor::finish_at, "time_s"_a)
        .def("finish_after", &stream_monitor::finish_after, "duration_s"_a)
        .def(
            "watch_start_of",
            [](stream_monitor& self, const std::shared_ptr<gr::uhd::usrp_source>& source) {
                self.on_missed_start([source] { start_again(*source); });
            },
            "source"_a.none(false))
        .def("failure", &stream_monitor::failure);
    bindings::print_as_fields(m, {"burst_counters", "stream_counters"});
}
