# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc rx"""
import argparse
from pathlib import Path
from typing import Any

from ..recording import _sigmf
from .. import ostbc_python as core
from .._support.files import PendingFile, refuse_overwriting
from .._link.packets import SignalAverages
from ..recording._blocks import RecordingSource
from .._link.transfer import FileReceiver
from . import live_status, modem_options, numbers, on_air, options, outcome, playback
from . import radio_options, report
from .status import EXIT_OK


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="the received file"
    )
    parser.add_argument(
        "--play",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="a SigMF recording, or a raw file per antenna",
    )
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of raw files: cf32, cf64, ci16, ci8 or cu8, with _be if big-endian",
    )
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
    live_status.add_options(parser, "give up after this long (default: wait for the file)")
    radio_options.add_device(parser)
    modem_options.add_waveform(parser)


def run(args: argparse.Namespace) -> int:
    if args.play:
        radio_options.refuse_device(args, "--play")
        if args.record:
            raise ValueError("--record does not go with --play")
        return _play(args)
    radio_options.require_device(args, "--play")
    if args.format:
        raise ValueError("--format is for the raw files of --play")
    args.code = options.DEFAULT_CODE if args.code is None else args.code
    with on_air.Run(args) as radio:
        radio.listen(args, args.rx or len(args.channels or [0]))
        return radio.go()


def _play(args: argparse.Namespace) -> int:
    recording = playback.open_recording(args.play, args.format)
    refuse_overwriting(
        args.output,
        [*_sigmf.pair_to_write(args.play[0]), *(file.path for file in recording.files)],
    )
    playback.adopt_settings(args, recording)
    code, modem = options.chosen_code(args), modem_options.modem_config(args)
    channels = playback.channels_to_use(args.rx, recording)
    receiver, averages = core.packet_rx(code, channels, modem), SignalAverages()
    damage = recording.damage()
    if damage:
        outcome.warn(damage)

    with PendingFile(args.output) as output:
        file, source = FileReceiver(output), RecordingSource(recording, channels)

        def on_packet(packet: Any) -> None:
            averages.add(packet)
            if packet.crc_ok:
                file.accept(packet.payload)

        receiver.on_packet(on_packet)
        with report.progress_bar(source.end, "S") as bar:
            playback.play(
                source, receiver, channels, lambda: bar.update(source.position - bar.n), [file]
            )
        results = {
            "code": code.name,
            "rx_antennas": channels,
            **outcome.settle_file(file, output),
            **outcome.reception_document(receiver, averages),
        }

    counters = receiver.counters()
    ended = (
        counters.failed_headers
        + counters.newer_frames
        + counters.cut_off
        + counters.failed_crcs
        + counters.packets
    )
    if counters.detections > ended and not damage:
        outcome.warn("the recording is truncated: it ends in the middle of a packet")
    if not counters.packets:
        results["diagnosis"] = (
            playback.likely_mistake(recording, channels, code, modem) or results["diagnosis"]
        )
    if args.json:
        report.print_json(results)
    else:
        print(outcome.reception_text(results))
        if results["intact"]:
            print(f"file        {args.output}: {file.size} bytes, checked whole")
    if not results["intact"]:
        raise RuntimeError(outcome.failure_text(results, results["diagnosis"]))
    return EXIT_OK
