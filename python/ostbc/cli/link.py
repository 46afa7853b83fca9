# SPDX-License-Identifier: GPL-3.0-or-later
"""ostbc link"""
import argparse
from pathlib import Path

from . import live_status, modem_options, on_air, options, radio_options, transport_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    transport_options.add_file(parser, required=False)
    transport_options.add_output(parser, required=False)
    parser.add_argument(
        "--record", type=Path, metavar="NAME.sigmf-meta", help="keep the received samples"
    )
    options.add_code(parser)
    options.add_seed(parser)
    live_status.add_options(parser, "end a stream after this long, or repeat a file until then")
    transport_options.add_protection(parser, sends=True)
    radio_options.add_device(parser)
    radio_options.add_receive_side(parser)
    radio_options.add_bursts(parser)
    modem_options.add_sending(parser)
    modem_options.add_waveform(parser)
    modem_options.add_receiving(parser)


def run(args: argparse.Namespace) -> int:
    radio_options.require_device(args)
    with on_air.Run(args) as both_ends:
        both_ends.send()
        both_ends.listen(radio_options.receive_side(args), args.rx)
        return both_ends.go()
