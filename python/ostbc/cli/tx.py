# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc tx"""
import argparse
from pathlib import Path

from gnuradio import gr

from .. import ostbc_python as core
from .._support.files import refuse_overwriting
from .._support.flowgraph import connect_antennas
from .._link.packets import QUEUE_BYTES
from ..recording._blocks import RecordingSink
from .._link.sources import FileSource
from . import live_status, modem_options, offline, on_air, options, outcome, playback
from . import radio_options, report, transport_options
from .status import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    transport_options.add_file(parser, required=True)
    parser.add_argument(
        "--record",
        type=Path,
        metavar="NAME.sigmf-meta",
        help="write a SigMF recording, a channel per antenna, instead of transmitting",
    )
    options.add_code(parser)
    live_status.add_options(parser, "end a stream after this long, or repeat a file until then")
    transport_options.add_protection(parser, sends=True)
    radio_options.add_device(parser)
    radio_options.add_bursts(parser)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)


def run(args: argparse.Namespace) -> int:
    if args.record:
        return _record(args)
    radio_options.require_device(args, "--record")
    with on_air.Run(args) as radio:
        radio.send()
        return radio.go()


def _record(args: argparse.Namespace) -> int:
    # A stream needs its duration here too.
    needed = {"duration": None} if transport_options.is_stream(args.file) else {}
    radio_options.refuse_device(argparse.Namespace(**{**vars(args), **needed}), "--record")
    live_status.check_duration(args)
    for path in playback.record_paths(args.record):
        refuse_overwriting(path, [transport_options.path_of(args.file), args.key])
    code, modem = options.chosen_code(args), modem_options.modem_config(args)
    transmitter = core.packet_tx(code, modem, queue_bytes=QUEUE_BYTES, trim_db=args.trim or [])
    with transport_options.open_source(args) as source:
        with RecordingSink(args.record, code.antennas) as sink:
            graph = gr.top_block("transmitter to recording")
            connect_antennas(graph, transmitter, sink, code.antennas)
            offline.send(args, source, transmitter, graph, sink)
            sink.commit(modem.sample_rate, playback.recorded_settings(args, code, modem))

    power, packets = transmitter.waveform_power(), transmitter.counters().packets
    size = source.size if isinstance(source, FileSource) else source.counters().bytes
    if args.json:
        report.print_json(
            {
                "recording": str(sink.meta_path),
                "bytes": size,
                "packets_sent": packets,
                "channels": code.antennas,
                "samples": sink.samples,
                "waveform_power": report.power_document(power),
                **source.status(),
            }
        )
    else:
        print(
            f"{sink.meta_path}: {size} bytes in {packets} packets,"
            f" {code.antennas} channels of {sink.samples / modem.sample_rate:.3g} s\n\nPower of"
            f" the waveform\n{report.power_table(power)}"
        )
    if dropped := outcome.dropped_text(source.status()):
        raise RuntimeError(dropped)
    return EXIT_OK
