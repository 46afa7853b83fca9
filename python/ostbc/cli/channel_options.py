# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the simulated channel."""
import argparse
from typing import Any, List

from .. import ostbc_python as core
from . import numbers

_FIELDS = (
    "k_factor",
    "doppler_hz",
    "multipath",
    "delay_spread_s",
    "taps",
    "tx_delay_samples",
    "cfo_hz",
    "clock_offset_ppm",
    "delay_samples",
    "dc",
    "phase_noise_hz",
    "tx_gain_db",
    "rx_gain_db",
    "amplifier_saturation",
    "amplifier_smoothness",
)


def _complex(text: str) -> complex:
    try:
        return complex(text.strip().lower().replace("i", "j").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number such as 0.5 or 0.3-0.2j"
        ) from None


def _taps(text: str) -> List[complex]:
    return [_complex(part) for part in text.split(",")]


def add_channel(parser: argparse.ArgumentParser) -> None:
    """Everything but the SNR, which sweeps take as a list."""
    group = parser.add_argument_group("simulated channel")
    add, gains = group.add_argument, numbers.list_of(numbers.decibels)
    add(
        "--fading",
        type=str.lower,
        choices=("fixed", "rayleigh", "rician", "doppler"),
        help="default rayleigh, drawn for each burst",
    )
    add("--k-factor", type=numbers.plain, metavar="K", help="Rician, linear (default 4)")
    add(
        "--doppler",
        dest="doppler_hz",
        type=numbers.hertz,
        metavar="HZ",
        help="the largest Doppler shift",
    )
    add("--multipath", metavar="PROFILE", help="flat, exponential, EPA, EVA or ETU")
    add(
        "--delay-spread",
        dest="delay_spread_s",
        type=numbers.seconds,
        metavar="S",
        help="of the exponential profile",
    )
    add("--taps", type=_taps, metavar="A,B,...", help="amplitudes of paths one sample apart")
    add(
        "--tx-delay",
        dest="tx_delay_samples",
        type=numbers.list_of(numbers.plain),
        metavar="N,...",
        help="samples, per transmit antenna",
    )
    add("--cfo", dest="cfo_hz", type=numbers.hertz, metavar="HZ", help="frequency offset")
    add(
        "--clock-offset",
        dest="clock_offset_ppm",
        type=numbers.plain,
        metavar="PPM",
        help="of the sample clock",
    )
    add("--delay", dest="delay_samples", type=numbers.plain, metavar="N", help="samples")
    add("--dc", type=_complex, metavar="X", help="added to every received sample")
    add(
        "--phase-noise",
        dest="phase_noise_hz",
        type=numbers.hertz,
        metavar="HZ",
        help="3 dB linewidth",
    )
    add(
        "--tx-gain-error",
        dest="tx_gain_db",
        type=gains,
        metavar="DB,...",
        help="per antenna; -inf is off",
    )
    add(
        "--rx-gain-error",
        dest="rx_gain_db",
        type=gains,
        metavar="DB,...",
        help="per antenna; -inf is off",
    )
    add(
        "--saturation",
        dest="amplifier_saturation",
        type=numbers.plain,
        metavar="X",
        help="the output amplitude of a Rapp amplifier on each antenna",
    )
    add(
        "--smoothness",
        dest="amplifier_smoothness",
        type=numbers.plain,
        metavar="P",
        help="of that amplifier (default 2)",
    )


def channel_config(args: argparse.Namespace, **more: Any) -> Any:
    settings = {
        name: getattr(args, name) for name in _FIELDS if getattr(args, name) is not None
    }
    implied = (
        "doppler" if args.doppler_hz else "rician" if args.k_factor is not None else "rayleigh"
    )
    if args.delay_spread_s is not None:
        settings.setdefault("multipath", "exponential")
    return core.channel_config(
        fading=args.fading or implied, seed=args.seed, **settings, **more
    )
