# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several commands share."""
import argparse
from typing import Any

from .. import ostbc_python as core
from . import numbers

MOST_ANTENNAS = 64
DEFAULT_CODE = "G8"


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--json", action="store_true", help="one JSON document on standard output"
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed",
        type=numbers.whole(0, 2**64 - 1),
        default=0,
        metavar="N",
        help="of everything random (default 0)",
    )


def add_constellation(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--constellation",
        default="qpsk",
        metavar="NAME",
        help=f"{', '.join(core.constellations())} (default qpsk)",
    )


def add_code_shape(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--antennas",
        type=numbers.whole(1, MOST_ANTENNAS),
        metavar="N",
        help="use only the code's first N antennas",
    )
    parser.add_argument(
        "--rotation",
        type=numbers.list_of(numbers.plain),
        metavar="DEG,...",
        help="an angle per symbol, in place of the code's own",
    )


def add_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--code", default=DEFAULT_CODE, help="see `ostbc codes` (default G8)")
    add_code_shape(parser)


def chosen_code(args: argparse.Namespace) -> Any:
    return core.code(args.code, args.antennas, args.rotation)
