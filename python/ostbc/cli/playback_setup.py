# SPDX-License-Identifier: GPL-3.0-or-later
"""How to receive a recording: as the options say, or else as it stores."""
import argparse
import copy
from typing import Any, Dict, NamedTuple

from .. import ostbc_python as core
from ..recording import _stored
from ..recording._samples import Contents
from ..recording._tuning import Tuning
from . import modem_options, options


class Setup(NamedTuple):
    code: Any
    modem: Any
    tuning: Tuning
    channels: int


def tuning_of(args: argparse.Namespace, recorder_rate: float) -> Tuning:
    """Commands that lack these options need no tuning."""
    signal_rate = getattr(args, "signal_rate", None)
    tuning = Tuning(
        recorder_rate,
        recorder_rate if signal_rate is None else signal_rate,
        getattr(args, "offset", None) or 0,
        bool(getattr(args, "swap_iq", None)),
    )
    tuning.check()
    return tuning


def tuning_settings(args: argparse.Namespace) -> Dict[str, Any]:
    """What a recording stores of a live receiver's tuning."""
    names = {"signal_rate": "signal_rate", "offset_hz": "offset", "swap_iq": "swap_iq"}
    return {key: value for key, name in names.items() if (value := getattr(args, name, None))}


def _code_of(args: argparse.Namespace, stored: Dict[str, Any]) -> Any:
    name, own_name = stored.get("code"), _stored.own_name(stored)
    if args.code is None and name is None:
        return core.code(options.DEFAULT_CODE, args.antennas, args.rotation)
    listed = _stored.catalogue_name(name if args.code is None else args.code)
    if listed and listed == _stored.catalogue_name(own_name):
        raise ValueError(
            f"the recording was made with a code file that is also called {listed}, not with"
            " the catalogue's code; leave --code out, or give that file"
        )
    if args.code is not None and (not listed or listed != _stored.catalogue_name(name)):
        return options.chosen_code(args)
    code = _stored.stored_code(stored)
    if code is None:
        raise ValueError(
            f"the recording's code {own_name or name!r:.40} is not in the catalogue; give its"
            " file with --code"
        )
    if listed:
        antennas = args.antennas or stored.get("antennas")
        return core.code(listed, antennas, args.rotation or stored.get("rotation_deg"))
    code = code.with_antennas(args.antennas) if args.antennas else code
    return code.with_rotation(args.rotation) if args.rotation else code


def _channels(wanted: int, there: int) -> int:
    if wanted and wanted > there:
        raise ValueError(f"--rx is {wanted}, but the recording has {there} channels")
    return wanted or min(there, modem_options.MOST_RX_ANTENNAS)


def resolve(given: argparse.Namespace, recording: Contents) -> Setup:
    args, stored = copy.copy(given), recording.settings
    defaults = dict(zip(("signal_rate", "offset", "swap_iq"), _stored.stored_tuning(stored)))
    defaults["rate"] = recording.sample_rate
    if args.waveform is None or args.waveform == str(stored.get("waveform")).lower():
        defaults.update(_stored.stored_waveform(stored))
    for name, value in defaults.items():
        if getattr(args, name, None) is None:
            setattr(args, name, value)
    code = _code_of(args, stored)
    tuning = tuning_of(args, modem_options.sample_rate(args))
    modem = modem_options.modem_config(args, sample_rate=tuning.signal_rate)
    return Setup(code, modem, tuning, _channels(args.rx, recording.channels))
