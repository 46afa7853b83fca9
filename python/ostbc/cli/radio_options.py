# SPDX-License-Identifier: GPL-3.0-or-later
"""Options of the commands that use a USRP, and opening it as they say."""
import argparse
import os
from typing import Any, Dict, List, Optional

from gnuradio import gr

from . import modem_options, numbers, outcome

_CHANNELS = numbers.list_of(numbers.whole(0, 1023))
_GAINS = numbers.list_of(numbers.decibels)
# A smaller change of rate is within the error of two radios' clocks.
_RATE_TOLERANCE = 1e-7

#: An option's attribute, and the setting of the USRP blocks that it gives.
_SETTINGS = {
    "subdev": "subdev",
    "channels": "channels",
    "port": "ports",
    "lo_offset": "lo_offset_hz",
    "bandwidth": "bandwidth_hz",
    "clock_source": "clock_source",
    "time_source": "time_source",
    "timeout": "timeout_s",
}


def add_device(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("radio").add_argument
    add("--args", metavar="UHD_ARGS", help="the device; type=ostbc_sim is the virtual USRP")
    add("--freq", type=numbers.hertz, metavar="HZ", help="the centre frequency")
    add("--gain", type=_GAINS, metavar="DB,...", help="one value, or one per antenna")
    add("--subdev", metavar="SPEC,...", help="such as 'A:0 B:0'; one, or one per board")
    add("--channels", type=_CHANNELS, metavar="N,...", help="the channel of each antenna")
    add("--port", metavar="NAME,...", help="such as TX/RX; one, or one per antenna")
    add(
        "--lo-offset", type=numbers.hertz, metavar="HZ", help="moves LO leakage out of the band"
    )
    add("--bandwidth", type=numbers.hertz, metavar="HZ", help="of the analogue filter")
    for kind in ("clock", "time"):
        add(
            f"--{kind}-source",
            metavar="NAME,...",
            help="internal, external, gpsdo or mimo; one, or one per board (default: external "
            "for several boards)",
        )
    add(
        "--no-pps",
        action="store_true",
        help="leave the boards' times as they are; they must still be in step",
    )
    add(
        "--timeout",
        type=numbers.seconds,
        metavar="S",
        help="for locks, and for a device that falls silent (default 5)",
    )
    add("--verbose", action="store_true", help="show UHD's and GNU Radio's own log")


def add_receive_side(parser: argparse.ArgumentParser) -> None:
    """For a command that has both directions, where add_device's options are the sender's."""
    add = parser.add_argument_group("the receiving radio").add_argument
    add(
        "--rx",
        type=numbers.whole(1, modem_options.MOST_RX_ANTENNAS),
        default=2,
        metavar="N",
        help="receive antennas (default 2)",
    )
    add("--rx-args", metavar="UHD_ARGS", help="a second device (default: the same one)")
    add("--rx-gain", type=_GAINS, metavar="DB,...", help="default: the lowest of --gain")
    add("--rx-subdev", metavar="SPEC,...", help="as --subdev")
    add("--rx-channels", type=_CHANNELS, metavar="N,...", help="as --channels")
    add("--rx-port", metavar="NAME,...", help="such as RX2")
    for kind in ("clock", "time"):
        add(f"--rx-{kind}-source", metavar="NAME,...", help="of a second device")


def add_bursts(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("bursts").add_argument
    add("--trim", type=_GAINS, metavar="DB,...", help="a digital gain per transmit antenna")
    add(
        "--lead",
        type=numbers.seconds,
        metavar="S",
        help="how early a burst is handed to the radio (default 100ms)",
    )
    add(
        "--gap",
        type=numbers.seconds,
        metavar="S",
        help="silence between bursts (default: only the guard that a USRP needs)",
    )


def require_device(args: argparse.Namespace, alternative: str = "") -> None:
    missing = [f"--{name}" for name in ("args", "freq", "gain") if getattr(args, name) is None]
    if missing:
        instead = f", or else {alternative}" if alternative and args.args is None else ""
        raise ValueError(f"a radio has no defaults: give {' and '.join(missing)}{instead}")


def refuse_device(args: argparse.Namespace, reason: str) -> None:
    """For a run without a radio, in which these options would do nothing."""
    live = ("lead", "gap", "duration", "status_interval")
    for name in ("args", "freq", "gain", *_SETTINGS, "no_pps", "json_lines", *live):
        value = getattr(args, name, None)
        if value is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not go with {reason}")


def set_up_logs(verbose: bool, uhd_level: str = "error") -> None:
    """Call it before UHD is loaded and the first block is made."""
    # What GNU Radio would log is counted in the status, or ends the run with its own message.
    gr.logging().set_default_level(gr.log_levels.info if verbose else gr.log_levels.off)
    if not verbose:
        os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", uhd_level)
        os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")


def receive_side(args: argparse.Namespace) -> argparse.Namespace:
    """The options of `add_receive_side`, under the names of `add_device`."""
    own = ["subdev", "channels", "port"] + ["clock_source", "time_source"] * bool(args.rx_args)
    if not args.rx_args and (args.rx_clock_source or args.rx_time_source):
        raise ValueError("one device has one set of clocks: --rx-*-source needs --rx-args")
    gain: Optional[List[float]] = args.rx_gain or (args.gain and [min(args.gain)])
    changes = {name: getattr(args, f"rx_{name}") for name in own}
    changes.update(args=args.rx_args or args.args, gain=gain)
    return argparse.Namespace(**{**vars(args), **changes})


def settings(args: argparse.Namespace) -> Dict[str, Any]:
    given = {setting: getattr(args, name) for name, setting in _SETTINGS.items()}
    return {
        "args": args.args,
        "sample_rate": modem_options.sample_rate(args),
        "align_pps": not args.no_pps,
        **{name: value for name, value in given.items() if value is not None},
    }


def rates_differ(one: float, other: float) -> bool:
    return abs(one - other) > _RATE_TOLERANCE * other


def _open(block: Any, args: argparse.Namespace, antennas: int, **more: Any) -> Any:
    radio = block(antennas, freq_hz=args.freq, gain_db=args.gain, **settings(args), **more)
    wanted = modem_options.sample_rate(args)
    if rates_differ(radio.sample_rate(), wanted):
        outcome.warn(
            f"the radio runs at {radio.sample_rate():.9g} samples a second, not {wanted:.9g}; "
            "the other end must do so too"
        )
    return radio


def open_transmitter(args: argparse.Namespace, antennas: int) -> Any:
    from ..radio._blocks import usrp_transmitter

    timing = {"lead_s": args.lead, "gap_s": args.gap}
    given = {name: value for name, value in timing.items() if value is not None}
    return _open(usrp_transmitter, args, antennas, **given)


def open_receiver(args: argparse.Namespace, antennas: int) -> Any:
    from ..radio._blocks import usrp_receiver

    return _open(usrp_receiver, args, antennas)
