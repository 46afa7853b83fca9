# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the packet modem."""
import argparse
from typing import Any, Container

from .. import ostbc_python as core
from .._link.transfer import HEADER_BYTES, MOST_PACKET_BYTES
from .._settings import MODEM, modem_group, refuse_other_waveforms
from . import numbers, options, setting_options

DEFAULT_RATE = 1e6
#: Of the commands that carry data. The blocks and the sweeps keep modem_config's default.
DEFAULT_FEC = "ldpc-1/2"
MOST_RX_ANTENNAS = 8
WAVEFORMS = tuple(MODEM["waveform"].choices)

#: The fields of modem_config that both ends must agree on.
WAVEFORM_FIELDS = tuple(setting.name for setting in modem_group("Waveform"))


def add_waveform(parser: argparse.ArgumentParser) -> None:
    """What both ends must agree on, besides the code."""
    group = parser.add_argument_group("waveform (the same at both ends)")
    group.add_argument(
        "--rate", type=numbers.hertz, metavar="HZ", help="samples per second (default 1M)"
    )
    setting_options.add(group, modem_group("Waveform"))


def add_sending(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("packets")
    options.add_constellation(group)
    setting_options.add(group, modem_group("Transmitter"), fec=DEFAULT_FEC)
    # Apart from `fec`, which stays None so that a command can tell whether it was given.
    parser.set_defaults(default_fec=DEFAULT_FEC)
    group.add_argument(
        "--packet-bytes",
        type=numbers.whole(HEADER_BYTES + 1, MOST_PACKET_BYTES),
        default=1500,
        metavar="N",
        help="default 1500",
    )
    group.add_argument(
        "--repeat",
        type=numbers.whole(1, 10**9),
        default=1,
        metavar="N",
        help="send the file N times, so that later rounds fill gaps",
    )


def add_receiving(parser: argparse.ArgumentParser, leave_out: Container[str] = ()) -> None:
    settings = [setting for setting in modem_group("Receiver") if setting.name not in leave_out]
    setting_options.add(parser.add_argument_group("receiver"), settings)


def sample_rate(args: argparse.Namespace) -> float:
    if args.rate is not None and not 1 <= args.rate <= 1e12:
        raise ValueError(f"--rate must be from 1 to 1e12 samples per second, not {args.rate:g}")
    return args.rate or DEFAULT_RATE


def modem_config(args: argparse.Namespace, **more: Any) -> Any:
    settings = setting_options.given(args, MODEM)
    if hasattr(args, "default_fec"):
        settings.setdefault("fec", args.default_fec)
    if hasattr(args, "constellation"):
        settings["constellation"] = args.constellation
    config = core.modem_config(**{**settings, "sample_rate": sample_rate(args), **more})
    refuse_other_waveforms({**settings, "waveform": config.waveform})
    return config
