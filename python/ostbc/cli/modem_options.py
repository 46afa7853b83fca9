# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the packet modem."""
import argparse
from typing import Any, Dict

from .. import ostbc_python as core
from .._link.transfer import HEADER_BYTES, MOST_PACKET_BYTES
from . import numbers, options

DEFAULT_RATE = 1e6
MOST_RX_ANTENNAS = 8
WAVEFORMS = ("sc", "ofdm", "dft-ofdm")

#: The fields of modem_config that both ends must agree on.
WAVEFORM_FIELDS = (
    "waveform",
    "samples_per_symbol",
    "rolloff",
    "fft_size",
    "cyclic_prefix",
    "guard_carriers",
)
_SENDING_FIELDS = ("constellation", "fec", "amplitude", "padding_samples")


def add_waveform(parser: argparse.ArgumentParser) -> None:
    """What both ends must agree on, besides the code."""
    group = parser.add_argument_group("waveform (the same at both ends)")
    group.add_argument("--waveform", type=str.lower, choices=WAVEFORMS, help="default sc")
    group.add_argument(
        "--rate", type=numbers.hertz, metavar="HZ", help="samples per second (default 1M)"
    )
    group.add_argument(
        "--sps",
        dest="samples_per_symbol",
        type=numbers.whole(2, 64),
        metavar="N",
        help="sc: samples per symbol (default 2)",
    )
    group.add_argument(
        "--rolloff", type=numbers.plain, metavar="X", help="sc: of the pulse (default 0.35)"
    )
    group.add_argument(
        "--fft-size",
        type=numbers.whole(64, 2048),
        metavar="N",
        help="OFDM: 64 to 2048 (default 64)",
    )
    group.add_argument(
        "--cyclic-prefix",
        type=numbers.whole(1, 1024),
        metavar="N",
        help="OFDM: samples (default a quarter of the FFT)",
    )
    group.add_argument(
        "--guard-carriers",
        type=numbers.whole(1, 2048),
        metavar="N",
        help="OFDM: carriers without data (default 3/16 of the FFT)",
    )


def add_sending(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("packets")
    options.add_constellation(group)
    group.add_argument(
        "--fec", type=str.lower, choices=("none", "1/2", "3/4"), help="default 1/2"
    )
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
    group.add_argument(
        "--amplitude",
        type=numbers.plain,
        metavar="X",
        help="the most that I or Q reaches (default 1)",
    )
    group.add_argument(
        "--padding",
        dest="padding_samples",
        type=numbers.whole(0, 10**7),
        metavar="N",
        help="zeros on each side of a burst (default 48)",
    )


def sample_rate(args: argparse.Namespace) -> float:
    if args.rate is not None and not 1 <= args.rate <= 1e12:
        raise ValueError(f"--rate must be from 1 to 1e12 samples per second, not {args.rate:g}")
    return args.rate or DEFAULT_RATE


def modem_config(args: argparse.Namespace, **more: Any) -> Any:
    given = {name: getattr(args, name, None) for name in (*WAVEFORM_FIELDS, *_SENDING_FIELDS)}
    settings = {name: value for name, value in given.items() if value is not None}
    config = core.modem_config(**{**settings, "sample_rate": sample_rate(args), **more})
    is_ofdm = config.waveform != "sc"
    for name in (
        ("samples_per_symbol", "rolloff")
        if is_ofdm
        else ("fft_size", "cyclic_prefix", "guard_carriers")
    ):
        if name in settings:
            raise ValueError(
                f"the setting {name} does not apply to --waveform {config.waveform}"
            )
    return config


def recorded_settings(args: argparse.Namespace, code: Any, config: Any) -> Dict[str, Any]:
    """What a recording stores, so that it can be played with no options."""
    fields = (
        WAVEFORM_FIELDS[:3] if config.waveform == "sc" else ("waveform", *WAVEFORM_FIELDS[3:])
    )
    settings = {
        "code": code.name,
        "antennas": code.antennas,
        **{name: getattr(config, name) for name in fields},
    }
    return {**settings, "rotation_deg": args.rotation} if args.rotation else settings
