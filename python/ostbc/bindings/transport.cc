// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ostbc/datagram_rx.h>
#include <gnuradio/ostbc/datagram_tx.h>
#include <gnuradio/ostbc/file_rx.h>
#include <gnuradio/ostbc/file_tx.h>

#include "bindings.h"
#include "transport/file_sender.h"
#include "transport/receiver.h"
#include "transport/stream_sender.h"

#include <pybind11/stl/filesystem.h>

namespace gr::ostbc::bindings {
namespace {

using namespace transport;
using path = std::filesystem::path;
using unlocked = py::call_guard<py::gil_scoped_release>;

byte_view view_of(std::string_view text)
{
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

py::bytes to_python(byte_view data)
{
    return {reinterpret_cast<const char*>(data.data), data.size};
}

void bind_counters(py::module_& m)
{
    using tx = transport_tx_counters;
    py::class_<tx>(m, "transport_tx_counters")
        .def_readonly("packets", &tx::packets)
        .def_readonly("repair_packets", &tx::repair_packets)
        .def_readonly("bytes", &tx::bytes)
        .def_readonly("datagrams", &tx::datagrams)
        .def_readonly("dropped_datagrams", &tx::dropped_datagrams)
        .def_readonly("capacity_bps", &tx::capacity_bps);
    using rx = transport_rx_counters;
    py::class_<rx>(m, "transport_rx_counters")
        .def_readonly("packets", &rx::packets)
        .def_readonly("lost_packets", &rx::lost_packets)
        .def_readonly("repaired_packets", &rx::repaired_packets)
        .def_readonly("bytes", &rx::bytes)
        .def_readonly("datagrams", &rx::datagrams)
        .def_readonly("files", &rx::files)
        .def_readonly("incomplete_files", &rx::incomplete_files)
        .def_readonly("foreign_packets", &rx::foreign_packets)
        .def_readonly("forged_packets", &rx::forged_packets)
        .def_readonly("replayed_packets", &rx::replayed_packets)
        .def_readonly("unchecked_packets", &rx::unchecked_packets)
        .def_readonly("refusal", &rx::refusal)
        .def_readonly("loss_before_repair", &rx::loss_before_repair)
        .def_readonly("loss_after_repair", &rx::loss_after_repair)
        .def_readonly("repair_to_spare", &rx::repair_to_spare);
    print_as_fields(m, {"transport_tx_counters", "transport_rx_counters"});
}

template <typename Block>
auto bind_block(py::module_& m, const char* name, const char* summary)
{
    return py::class_<Block, gr::block, gr::basic_block, typename Block::sptr>(m, name, summary)
        .def("counters", &Block::counters, unlocked());
}

void bind_blocks(py::module_& m)
{
    bind_block<file_tx>(m, "file_tx",
                        "Sends a file, with repair, as PDUs on the port 'packets'.")
        .def(py::init([](const path& file, double repair, int repeat, int packet_bytes,
                         const path& key_file, double rate_bps) {
                 return file_tx::make(file, repair, repeat, packet_bytes, key_file, rate_bps);
             }),
             "path"_a, "repair"_a = 0.2, "repeat"_a = 1, "packet_bytes"_a = 1500,
             "key_file"_a = "", "rate_bps"_a = 0.0);
    bind_block<file_rx>(
        m, "file_rx",
        "Takes PDUs on the port 'packets', and keeps each whole file in a folder.")
        .def(py::init([](const path& folder, const path& key_file, int most_files,
                         uint64_t disk_bytes) {
                 return file_rx::make(folder, key_file, most_files, disk_bytes);
             }),
             "folder"_a, "key_file"_a = "", "most_files"_a = 16,
             "disk_bytes"_a = file_receiver_config().disk_bytes);
    bind_block<datagram_tx>(
        m, "datagram_tx", "PDUs on the port 'datagrams' in, a stream with repair on 'packets'.")
        .def(py::init([](double repair, int packet_bytes, const path& key_file, double rate_bps,
                         double max_wait_s) {
                 return datagram_tx::make(repair, packet_bytes, key_file, rate_bps, max_wait_s);
             }),
             "repair"_a = 0.2, "packet_bytes"_a = 1500, "key_file"_a = "", "rate_bps"_a = 0.0,
             "max_wait_s"_a = 1.0)
        .def("close", &datagram_tx::close, "Sends what is waiting, and ends the stream.");
    bind_block<datagram_rx>(
        m, "datagram_rx", "A stream's PDUs on the port 'packets' in, repaired 'datagrams' out.")
        .def(py::init([](const path& key_file, double max_wait_s) {
                 return datagram_rx::make(key_file, max_wait_s);
             }),
             "key_file"_a = "", "max_wait_s"_a = 1.0);
}

void bind_senders(py::module_& m)
{
    py::class_<file_sender>(m, "file_sender")
        .def(py::init([](int descriptor, int packet_bytes, double repair,
                         const std::optional<secret_key>& key) {
                 const auto heed_ctrl_c = [] {
                     if (PyErr_CheckSignals() != 0)
                         throw py::error_already_set();
                 };
                 return std::make_unique<file_sender>(disk_file::duplicate(descriptor),
                                                      sender_config{packet_bytes, repair, key},
                                                      heed_ctrl_c);
             }),
             "descriptor"_a, "packet_bytes"_a = 1500, "repair"_a = 0.0, "key"_a = py::none())
        .def_property_readonly("identity", &file_sender::digest)
        .def_property_readonly("size", &file_sender::size)
        .def_property_readonly("data_packets", &file_sender::data_packets)
        .def_property_readonly("packets_per_round", &file_sender::packets_per_round)
        .def("next", [](file_sender& self) {
            bytes packet;
            {
                const py::gil_scoped_release others_may_run;
                packet = self.next();
            }
            return to_python(packet);
        });

    py::class_<stream_sender>(m, "stream_sender")
        .def(py::init([](int packet_bytes, double repair, const std::optional<secret_key>& key,
                         bool is_pipe, double max_wait_s) {
                 return std::make_unique<stream_sender>(
                     sender_config{packet_bytes, repair, key}, is_pipe, max_wait_s);
             }),
             "packet_bytes"_a = 1500, "repair"_a = 0.0, "key"_a = py::none(),
             "is_pipe"_a = false, "max_wait_s"_a = 1.0)
        .def("push", [](stream_sender& self, std::string_view data,
                        double now_s) { self.push(view_of(data), now_s); })
        .def("pull",
             [](stream_sender& self, double now_s) -> py::object {
                 const std::optional<bytes> packet = self.pull(now_s);
                 return packet ? py::object(to_python(*packet)) : py::none();
             })
        .def_property_readonly("identity", &stream_sender::stream)
        .def("count_dropped", &stream_sender::count_dropped)
        .def("has_backlog", &stream_sender::has_backlog)
        .def("finish", &stream_sender::finish)
        .def("is_done", &stream_sender::is_done)
        .def("next_due_s", &stream_sender::next_due_s)
        .def("counters", &stream_sender::counters);
}

//! \p output has the methods on_file, on_datagram and on_stream_end.
std::unique_ptr<receiver> make_receiver(const py::object& output, const path& folder,
                                        const std::optional<secret_key>& key,
                                        bool keeps_every_file, bool hears_the_start,
                                        bool takes_lone_packets, double max_wait_s,
                                        std::optional<uint64_t> only)
{
    receiver_config config;
    config.key = key;
    config.only = only;
    config.files.folder = folder;
    config.files.keeps_every_file = keeps_every_file;
    config.files.hears_the_start = hears_the_start;
    config.streams = {max_wait_s, hears_the_start, takes_lone_packets};
    config.on_file = [output](const file_report& file) {
        const py::gil_scoped_acquire python;
        output.attr("on_file")(file_report(file));
    };
    config.on_datagram = [output](byte_view datagram) {
        const py::gil_scoped_acquire python;
        output.attr("on_datagram")(to_python(datagram));
    };
    config.on_stream_end = [output](const stream_report& stream) {
        const py::gil_scoped_acquire python;
        output.attr("on_stream_end")(stream_report(stream));
    };
    return std::make_unique<receiver>(config);
}

void bind_receiver(py::module_& m)
{
    py::class_<file_report>(m, "file_report")
        .def_property_readonly("path", [](const file_report& self) { return path(self.path); })
        .def_readonly("size", &file_report::size)
        .def_readonly("missing_bytes", &file_report::missing_bytes)
        .def_readonly("missing_ranges", &file_report::missing_ranges);
    py::class_<stream_report>(m, "stream_report")
        .def_readonly("is_pipe", &stream_report::is_pipe)
        .def_readonly("has_ended", &stream_report::has_ended)
        .def_readonly("missed_packets", &stream_report::missed_packets)
        .def_readonly("lost_packets", &stream_report::lost_packets);
    py::class_<receiver>(m, "receiver")
        .def(py::init(&make_receiver), "output"_a, "folder"_a, "key"_a = py::none(),
             "keeps_every_file"_a = false, "hears_the_start"_a = false,
             "takes_lone_packets"_a = false, "max_wait_s"_a = 1.0, "only"_a = py::none())
        .def(
            "accept",
            [](receiver& self, std::string_view packet, double now_s) {
                self.accept(view_of(packet), now_s);
            },
            "packet"_a, "now_s"_a = 0.0, unlocked())
        .def("advance", &receiver::advance)
        .def("finish", &receiver::finish)
        .def("counters", &receiver::counters)
        .def("without_room", &receiver::without_room)
        .def("best_unfinished", &receiver::best_unfinished);
}

void translate(std::exception_ptr thrown)
{
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const file_error& error) {
        const py::tuple arguments = py::make_tuple(error.code().value(), error.code().message(),
                                                   py::str(py::cast(path(error.path))));
        PyErr_SetObject(PyExc_OSError, arguments.ptr());
    }
}

} // namespace

void bind_transport(py::module_& parent)
{
    bind_counters(parent);
    bind_blocks(parent);

    py::module_ m = parent.def_submodule("_transport", "Files and streams for the commands.");
    py::register_local_exception_translator(&translate);
    m.def("new_key_text", &new_key_text);
    m.def("read_key", [](const path& file) { return read_key(file); });
    bind_senders(m);
    bind_receiver(m);
}

} // namespace gr::ostbc::bindings
