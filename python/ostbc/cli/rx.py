# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc rx"""
import argparse
import contextlib
from pathlib import Path
from typing import Any, Dict

from .. import ostbc_python as core
from .._support.files import refuse_overwriting
from .._link.packets import SignalAverages
from .._link.transfer import Reception
from . import live_status, modem_options, numbers, on_air, options, outcome, playback
from . import radio_options, report, transport_options
from .interrupts import Interrupts
from .status import EXIT_OK


class _Stopped(Exception):
    """Ends a playback from within."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    transport_options.add_output(parser, required=True)
    playback.add_options(parser)
    parser.add_argument(
        "--rx",
        type=numbers.whole(1, modem_options.MOST_RX_ANTENNAS),
        metavar="N",
        help="receive antennas (default: 1 of a radio, all of a recording)",
    )
    parser.add_argument(
        "--record", type=Path, metavar="NAME.sigmf-meta", help="keep the radio's samples"
    )
    options.add_code(parser)
    # A recording may name the code.
    parser.set_defaults(code=None)
    live_status.add_options(parser, "stop after this long (default: wait for a whole file)")
    transport_options.add_protection(parser, sends=False)
    radio_options.add_device(parser)
    modem_options.add_waveform(parser)
    modem_options.add_receiving(parser)


def run(args: argparse.Namespace) -> int:
    if args.play:
        radio_options.refuse_device(args, "--play")
        if args.record:
            raise ValueError("--record does not go with --play")
        return _play(args)
    radio_options.require_device(args, "--play")
    playback.refuse_options(args)
    args.code = options.DEFAULT_CODE if args.code is None else args.code
    with on_air.Run(args) as radio:
        radio.listen(args, args.rx or len(args.channels or [0]))
        return radio.go()


def _decode(recording: playback.Playback, reception: Reception) -> Dict[str, Any]:
    receiver = core.packet_rx(recording.code, recording.channels, recording.modem)
    averages, warnings = SignalAverages(), outcome.LiveWarnings()
    reception.clock = lambda: receiver.counters().samples / recording.modem.sample_rate

    def on_packet(packet: Any) -> None:
        averages.add(packet)
        if packet.crc_ok:
            reception.accept(packet.payload)

    def poll() -> None:
        warnings.show(reception.status())
        if interrupts.happened and not recording.is_live:
            raise _Stopped

    def can_stop() -> bool:
        return recording.is_live or reception.has_live_data()

    def has_enough() -> bool:
        return reception.complete or interrupts.happened

    receiver.on_packet(on_packet)
    with Interrupts(reception, can_stop) as interrupts:
        with contextlib.suppress(_Stopped):
            recording.run(receiver, [reception], poll, has_enough)
        results = {
            "code": recording.code.name,
            "rx_antennas": recording.channels,
            **reception.settle(was_stopped=interrupts.happened),
            **outcome.reception_document(receiver, averages),
        }
    warnings.show(results)
    if not interrupts.happened or recording.is_live:
        results["diagnosis"] = recording.advice(receiver) or results["diagnosis"]
    return results


def _play(args: argparse.Namespace) -> int:
    with playback.Playback(args) as recording:
        refuse_overwriting(transport_options.path_of(args.output), recording.paths)
        with transport_options.open_reception(args, None) as reception:
            results = _decode(recording, reception)
    if args.json:
        report.print_json(results)
    else:
        rows = outcome.transport_rows(results)
        if results["intact"] and outcome.is_one_file(results):
            rows["file"] = f"{reception.output.name}: {results['bytes']} bytes, checked whole"
        print("\n".join([outcome.reception_text(results), *outcome.rows_text(rows)]))
    if not results["intact"]:
        raise RuntimeError(outcome.failure_text(results, results["diagnosis"]))
    return EXIT_OK
