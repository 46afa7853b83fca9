# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of ostbc ber."""
import argparse
import math
from pathlib import Path
from typing import Any, Callable, List

from .._settings import modem_group
from ..sweep import _plan as plan
from . import channel_options, modem_options, numbers, options, setting_options


def _each(parse_one: Callable[[str], Any]) -> Callable[[str], List[Any]]:
    return lambda text: list(dict.fromkeys(parse_one(part.strip()) for part in text.split(",")))


def _level_db(text: str) -> float:
    value = numbers.decibels(text)
    if abs(value) > plan.MOST_DECIBELS:
        raise argparse.ArgumentTypeError(
            f"must be from -{plan.MOST_DECIBELS} to {plan.MOST_DECIBELS} dB, not {text}"
        )
    return value


def _span(text: str) -> List[float]:
    parts = [_level_db(part) for part in text.split(":")]
    if len(parts) == 1:
        return parts
    first, last, step = [*parts, 1.0][:3]
    if len(parts) > 3 or step <= 0 or last < first:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a rising range FIRST:LAST:STEP, such as 0:20:2"
        )
    if (last - first) / step >= plan.MOST_POINTS:
        raise argparse.ArgumentTypeError(f"{text!r} has more than {plan.MOST_POINTS} points")
    steps = math.floor((last - first) / step + 1e-9)
    return [round(first + n * step, 9) for n in range(steps + 1)]


def _axis(text: str) -> List[float]:
    return sorted({value + 0.0 for part in text.split(",") for value in _span(part)})


def _power_limit(text: str) -> str:
    if text.lower() not in plan.POWER_LIMITS:
        raise argparse.ArgumentTypeError(f"must be average or peak, not {text!r}")
    return text.lower()


def _image(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png or .svg")
    return Path(text)


def _add_axes(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to sweep (lists have commas)")
    add = group.add_argument
    add(
        "--code",
        type=_each(str),
        default=[options.DEFAULT_CODE],
        metavar="CODE,...",
        help="names or code files (default G8)",
    )
    add(
        "--rx",
        type=_each(numbers.whole(1, options.MOST_ANTENNAS)),
        default=[1],
        metavar="N,...",
        help="receive antennas (default 1)",
    )
    add(
        "--constellation",
        dest="constellations",
        type=_each(str.lower),
        default=["qpsk"],
        metavar="NAME,...",
        help="default qpsk",
    )
    add(
        "--power-limit",
        type=_each(_power_limit),
        default=["average"],
        metavar="LIMIT,...",
        help="hold the total average power fixed (average, the default), or each antenna's "
        "peak power (peak)",
    )
    axis = group.add_mutually_exclusive_group()
    axis.add_argument(
        "--snr", type=_axis, metavar="DB,...", help="values or FIRST:LAST:STEP (default 0:20:2)"
    )
    axis.add_argument("--ebn0", type=_axis, metavar="DB,...", help="in place of --snr")


def _add_link(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("link")
    add = group.add_argument
    add(
        "--level",
        type=str.lower,
        choices=("symbol", "packet"),
        help="symbol: ideal channel knowledge, a new flat channel for each codeword; packet: "
        "the modem (default symbol, unless another option needs the modem)",
    )
    add(
        "--amplifier",
        type=_level_db,
        nargs="?",
        const=3.0,
        metavar="BACKOFF_DB",
        help="a Rapp amplifier on each antenna, saturating so far above the limited power "
        "(default 3)",
    )
    setting_options.add(group, modem_group("Transmitter"))
    add(
        "--packet-bytes",
        type=numbers.whole(1, plan.MOST_PACKET_BYTES),
        metavar="N",
        help=f"default {plan.DEFAULT_PACKET_BYTES}",
    )
    add(
        "--receiver",
        type=str.lower,
        choices=("real", "ideal"),
        help="ideal is told timing, frequency and channel (default real)",
    )


def _add_running(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("running")
    add, many = group.add_argument, numbers.whole(1, plan.MOST_COUNT)
    add(
        "--errors",
        type=many,
        default=plan.DEFAULT_ERRORS,
        metavar="N",
        help="stop a point at so many wrong bits, or lost packets (default 200)",
    )
    add("--max-bits", type=many, metavar="N", help="or at so many bits (symbol level: 100M)")
    add(
        "--max-packets",
        type=many,
        metavar="N",
        help=f"or at so many packets (default {plan.DEFAULT_MOST_PACKETS})",
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=numbers.whole(1, plan.MOST_WORKERS),
        metavar="N",
        help="default: all cores",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help="keep finished work here, also after the end (default: OUT.resume, until the end)",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="CSV, or JSON if it ends in .json")
    add("--plot", type=_image, metavar="IMAGE", help="the error rates, as PNG or SVG")
    add(
        "--power-plot",
        type=_image,
        metavar="IMAGE",
        help="the distribution of power, and the spectrum, after the amplifiers",
    )
    options.add_json(parser)
    options.add_seed(parser)
    options.add_code_shape(parser)
    _add_axes(parser)
    _add_link(parser)
    _add_running(parser)
    modem_options.add_waveform(parser)
    # A sweep already uses every core, through --workers.
    modem_options.add_receiving(parser, leave_out=["threads"])
    channel_options.add_channel(parser)
