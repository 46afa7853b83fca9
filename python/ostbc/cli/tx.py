# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc tx"""
import argparse
from pathlib import Path

from gnuradio import gr

from ..recording import _sigmf
from .. import ostbc_python as core
from .._support.files import open_input, refuse_overwriting
from .._support.flowgraph import connect_antennas, run_flowgraph
from .._link.packets import QUEUE_BYTES, Feeder
from ..recording._blocks import RecordingSink
from .._link.transfer import FileSender
from . import live_status, modem_options, on_air, options, radio_options, report
from .status import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument(
        "--record",
        type=Path,
        metavar="NAME.sigmf-meta",
        help="write a SigMF recording, a channel per antenna, instead of transmitting",
    )
    options.add_code(parser)
    live_status.add_options(parser, "send the file over and over for this long")
    radio_options.add_device(parser)
    radio_options.add_bursts(parser)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)


def run(args: argparse.Namespace) -> int:
    if args.record:
        radio_options.refuse_device(args, "--record")
        return _record(args)
    radio_options.require_device(args, "--record")
    with on_air.Run(args) as radio, open_input(args.file) as source:
        radio.send(FileSender(source, args.packet_bytes))
        return radio.go()


def _record(args: argparse.Namespace) -> int:
    for path in _sigmf.pair_to_write(args.record):
        refuse_overwriting(path, [args.file])
    code, modem = options.chosen_code(args), modem_options.modem_config(args)
    transmitter = core.packet_tx(code, modem, queue_bytes=QUEUE_BYTES, trim_db=args.trim or [])
    with open_input(args.file) as source, RecordingSink(args.record, code.antennas) as sink:
        sender = FileSender(source, args.packet_bytes)
        graph = gr.top_block("transmitter to recording")
        connect_antennas(graph, transmitter, sink, code.antennas)
        packets = args.repeat * sender.packet_count
        with Feeder(transmitter, sender.packets(args.repeat)) as feeder, report.progress_bar(
            packets, "packet"
        ) as bar:
            run_flowgraph(
                graph,
                lambda: bar.update(transmitter.counters().packets - bar.n),
                [feeder, sink],
            )
        sink.commit(modem.sample_rate, modem_options.recorded_settings(args, code, modem))

    power = transmitter.waveform_power()
    if args.json:
        report.print_json(
            {
                "recording": str(sink.meta_path),
                "bytes": sender.size,
                "packets_sent": packets,
                "channels": code.antennas,
                "samples": sink.samples,
                "waveform_power": report.power_document(power),
            }
        )
    else:
        print(
            f"{sink.meta_path}: {sender.size} bytes in {packets} packets,"
            f" {code.antennas} channels of {sink.samples / modem.sample_rate:.3g} s\n\nPower of"
            f" the waveform\n{report.power_table(power)}"
        )
    return EXIT_OK
