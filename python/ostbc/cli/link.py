# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc link"""
import argparse
from pathlib import Path

from ..recording import _sigmf
from .._support.files import refuse_overwriting
from .._link.transfer import FileSender
from . import live_status, modem_options, on_air, options, radio_options
from .payload import open_payload


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="default: a built-in payload"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="keep what arrives")
    parser.add_argument(
        "--record", type=Path, metavar="NAME.sigmf-meta", help="keep the received samples"
    )
    options.add_code(parser)
    options.add_seed(parser)
    live_status.add_options(parser, "send the file over and over for this long")
    radio_options.add_device(parser)
    radio_options.add_receive_side(parser)
    radio_options.add_bursts(parser)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)


def run(args: argparse.Namespace) -> int:
    radio_options.require_device(args)
    refuse_overwriting(args.output, [args.file])
    for path in _sigmf.pair_to_write(args.record) if args.record else ():
        refuse_overwriting(path, [args.file])
    with on_air.Run(args) as both_ends, open_payload(args.file, args.seed) as source:
        both_ends.send(FileSender(source, args.packet_bytes))
        both_ends.listen(radio_options.receive_side(args), args.rx)
        return both_ends.go()
