// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"

#include <gnuradio/ostbc/limits.h>
#include <gnuradio/ostbc/modem.h>
#include <gnuradio/ostbc/packet_rx.h>
#include <gnuradio/ostbc/packet_tx.h>

#include <pybind11/functional.h>

namespace gr::ostbc::bindings {
namespace {

py::object frequency_response(const received_packet& packet)
{
    if (packet.frequency_response.empty())
        return py::none();
    return to_array(packet.frequency_response)
        .attr("reshape")(packet.channel.rows(), packet.channel.cols(), -1);
}

void bind_results(py::module_& m)
{
    using packet = received_packet;
    py::class_<packet>(m, "received_packet", "A packet and what the receiver measured on it.")
        .def_property_readonly("payload",
                               [](const packet& p) {
                                   return py::bytes(
                                       reinterpret_cast<const char*>(p.payload.data()),
                                       p.payload.size());
                               })
        .def_readonly("crc_ok", &packet::crc_ok)
        .def_readonly("constellation", &packet::constellation)
        .def_readonly("fec", &packet::fec)
        .def_readonly("snr_db", &packet::snr_db, "the mean over the receive antennas")
        .def_readonly("rx_snr_db", &packet::rx_snr_db, "per receive antenna")
        .def_readonly("evm", &packet::evm, "RMS distance from the nearest points, as a ratio")
        .def_readonly("cfo_hz", &packet::cfo_hz)
        .def_readonly("arrival_sample", &packet::arrival_sample,
                      "of the burst, after its padding")
        .def_readonly("arrival_time_s", &packet::arrival_time_s, "on the clock of rx_time tags")
        .def_readonly("channel", &packet::channel, "(rx, tx)")
        .def_readonly("tx_power_gain", &packet::tx_power_gain, "per transmit antenna, linear")
        .def_property_readonly("frequency_response", &frequency_response,
                               "(rx, tx, carriers), or None for a single carrier")
        .def_readonly("doppler_hz", &packet::doppler_hz, "the Doppler spread; 0 if still")
        .def_readonly("tx_cfo_hz", &packet::tx_cfo_hz, "the offset of each transmit antenna")
        .def_readonly("rx_cfo_hz", &packet::rx_cfo_hz, "the offset of each receive antenna")
        .def_readonly("rescued", &packet::rescued, "it needed a second pass")
        .def_readonly("interference", &packet::interference,
                      "the kind that a second pass found, or ''")
        .def_readonly("interference_db", &packet::interference_db, "over the signal")
        .def_readonly("interference_hz", &packet::interference_hz, "from the centre");

    py::class_<tx_counters>(m, "tx_counters", "What packet_tx has sent and refused.")
        .def_readonly("packets", &tx_counters::packets)
        .def_readonly("bytes", &tx_counters::bytes)
        .def_readonly("samples", &tx_counters::samples)
        .def_readonly("queued", &tx_counters::queued)
        .def_readonly("malformed", &tx_counters::malformed)
        .def_readonly("oversized", &tx_counters::oversized)
        .def_readonly("dropped", &tx_counters::dropped);

    py::class_<rx_counters>(m, "rx_counters", "How far packet_rx gets, stage by stage.")
        .def_readonly("samples", &rx_counters::samples)
        .def_readonly("silent_samples", &rx_counters::silent_samples)
        .def_readonly("clipped_samples", &rx_counters::clipped_samples)
        .def_readonly("restarts", &rx_counters::restarts)
        .def_readonly("detections", &rx_counters::detections)
        .def_readonly("failed_headers", &rx_counters::failed_headers)
        .def_readonly("newer_frames", &rx_counters::newer_frames)
        .def_readonly("cut_off", &rx_counters::cut_off)
        .def_readonly("failed_crcs", &rx_counters::failed_crcs)
        .def_readonly("packets", &rx_counters::packets)
        .def_readonly("bytes", &rx_counters::bytes)
        .def_readonly("rescued", &rx_counters::rescued)
        .def_readonly("level_dbfs", &rx_counters::level_dbfs);
}

std::vector<uint8_t> bytes_of(const py::buffer& payload)
{
    const std::string bytes = py::bytes(py::memoryview(payload).attr("tobytes")());
    return {bytes.begin(), bytes.end()};
}

array_of<gr_complex> modulate_array(const py::object& c, const py::buffer& payload,
                                    const modem_config& base, const py::kwargs& settings)
{
    const auto burst = [own = to_code(c), bytes = bytes_of(payload),
                        config = with_settings(base, settings)] {
        const py::gil_scoped_release others_may_run;
        return modulate(own, bytes, config);
    }();
    array_of<gr_complex> samples({burst.size(), burst[0].size()});
    for (size_t antenna = 0; antenna < burst.size(); antenna++)
        std::copy(burst[antenna].begin(), burst[antenna].end(), samples.mutable_data(antenna));
    return samples;
}

std::vector<received_packet> demodulate_array(const py::object& c, const py::object& samples,
                                              const modem_config& base, bool keep_failed,
                                              const py::kwargs& settings)
{
    const auto array = array_of<gr_complex>::ensure(samples);
    if (!array || array.ndim() < 1 || array.ndim() > 2)
        throw py::value_error(
            "samples must be complex numbers, as (rx_antennas, samples) or one row");
    const size_t count = array.shape(array.ndim() - 1);
    const size_t rows = array.ndim() == 2 ? array.shape(0) : 1;
    if (rows > limits::packet_rx_antennas)
        throw py::value_error(
            py::str("samples must be (rx_antennas, samples) with at most {} antennas, not {}")
                .format(limits::packet_rx_antennas, array.attr("shape")));
    std::vector<const gr_complex*> antennas(rows);
    for (size_t row = 0; row < rows; row++)
        antennas[row] = array.data() + row * count;
    const code own = to_code(c);
    const modem_config config = with_settings(base, settings);
    const py::gil_scoped_release others_may_run;
    return demodulate(own, antennas, count, config, keep_failed);
}

bool send(packet_tx& self, const py::buffer& payload, double timeout_s)
{
    const auto bytes = bytes_of(payload);
    const py::gil_scoped_release others_may_run;
    return self.send(bytes, timeout_s);
}

void on_packet(packet_rx& self, const std::function<void(received_packet)>& callback)
{
    if (!callback)
        return self.on_packet(nullptr);
    self.on_packet([callback](const received_packet& packet) {
        try {
            callback(packet);
        } catch (py::error_already_set& error) {
            // Let through, it would end the block's thread and leave the flowgraph hanging.
            const py::gil_scoped_acquire python;
            error.discard_as_unraisable("packet_rx.on_packet");
        }
    });
}

} // namespace

void bind_modem(py::module_& m)
{
    bind_results(m);
    const py::arg_v config("config", modem_config(), "modem_config()");

    m.def("modulate", &modulate_array, "code"_a, "payload"_a, config,
          "The burst that packet_tx would send for 1 to 8192 bytes, with its padding, as "
          "complex64 (antennas, samples). Further keyword arguments set the fields of "
          "modem_config.");
    m.def(
        "demodulate", &demodulate_array, "code"_a, "samples"_a, config, "keep_failed"_a = false,
        "The received_packets in an array of (rx_antennas, samples), in their order. Frames "
        "whose CRC fails are left out, unless `keep_failed` is set. Further keyword arguments "
        "set the fields of modem_config.");

    py::class_<packet_tx, gr::sync_block, gr::block, gr::basic_block, packet_tx::sptr>(
        m, "packet_tx",
        "Packet transmitter: PDUs of 1 to 8192 bytes on the port 'pdus', a stream of tagged "
        "bursts "
        "per antenna out. Further keyword arguments set the fields of modem_config.")
        .def(py::init(
                 [](const py::object& c, const modem_config& base, const py::kwargs& settings) {
                     return packet_tx::make(to_code(c), with_settings(base, settings));
                 }),
             "code"_a, config)
        .def("send", &send, "payload"_a, "timeout_s"_a = 1.0,
             "Queues bytes, waiting for room. False if there was none in time, or after "
             "close().")
        .def("close", &packet_tx::close, "discard"_a = false,
             "Ends the streams once the queue is empty or, with `discard`, after the present "
             "burst.")
        .def("set_constellation", &packet_tx::set_constellation, "name"_a)
        .def("set_fec", &packet_tx::set_fec, "rate"_a)
        .def("set_amplitude", &packet_tx::set_amplitude, "amplitude"_a)
        .def("set_trim_db", &packet_tx::set_trim_db, "trim_db"_a)
        .def("burst_samples", &packet_tx::burst_samples, "bytes"_a,
             "The burst's length, padding included.")
        .def("signal_power", &packet_tx::signal_power,
             "Summed over the antennas, for mimo_channel.")
        .def("samples_per_symbol", &packet_tx::samples_per_symbol,
             "The sample rate over the bandwidth of an SNR, for mimo_channel.")
        .def("counters", &packet_tx::counters)
        .def("symbol_power", &packet_tx::symbol_power,
             "Of the payload's codewords: the paper's figures.")
        .def("waveform_power", &packet_tx::waveform_power,
             "Of the samples sent, without padding.");

    py::class_<packet_rx, gr::sync_block, gr::block, gr::basic_block, packet_rx::sptr>(
        m, "packet_rx",
        "Packet receiver: a stream per antenna in; PDUs with their measurements on the port "
        "'pdus', "
        "equalised symbols on 'symbols'. Further keyword arguments set the fields of "
        "modem_config.")
        .def(py::init([](const py::object& c, int rx_antennas, const modem_config& base,
                         const py::kwargs& settings) {
                 return packet_rx::make(to_code(c), rx_antennas, with_settings(base, settings));
             }),
             "code"_a, "rx_antennas"_a = 1, config)
        .def(
            "on_packet", &on_packet, "callback"_a,
            "Calls callback(received_packet) on the block's thread for every frame, also those "
            "whose CRC fails. None removes it.")
        .def("counters", &packet_rx::counters)
        .def("diagnosis", &packet_rx::diagnosis, "The likely reason for lost packets, or ''.");
}

} // namespace gr::ostbc::bindings
