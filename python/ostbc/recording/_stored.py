# SPDX-License-Identifier: GPL-3.0-or-later
"""The code, waveform and tuning that a recording was made with, as its metadata keeps them."""
from typing import Any, Dict, Optional, Tuple

import numpy as np

from .. import ostbc_python as core
from .._settings import modem_group
from ._metadata import number

# Every code of up to 32 antennas fits. A larger one must be given again.
_MOST_DEFINITION_BYTES = 4 << 20
# After the name of a code that is not the catalogue's, so that no reader takes it for that.
_OWN = " (own code)"


def catalogue_name(name: Any) -> Optional[str]:
    """Only such a name is ever looked up: any other text could be a path."""
    known = {code.lower(): code for code in core.codes()}
    return known.get(name.lower()) if isinstance(name, str) else None


def is_same_code(one: Any, other: Any) -> bool:
    """Whether they send the same signal, whatever they are called."""
    return all(map(np.array_equal, (one.A, one.B), (other.A, other.B))) and all(
        one.suited_to(points).rotation_deg == other.suited_to(points).rotation_deg
        for points in core.constellations()
    )


def code_settings(code: Any) -> Dict[str, Any]:
    name = catalogue_name(code.name)
    listed = core.code(name) if name else None
    if listed and listed.antennas >= code.antennas and listed.symbols == code.symbols:
        listed = listed.with_antennas(code.antennas)
        settings = {"code": name, "antennas": code.antennas}
        if is_same_code(code, listed):
            return settings
        if is_same_code(code, listed.with_rotation(code.rotation_deg)):
            return {**settings, "rotation_deg": list(code.rotation_deg)}
    definition = code.to_json()
    settings = {"code": code.name + _OWN, "antennas": code.antennas}
    fits = len(definition) <= _MOST_DEFINITION_BYTES
    return {**settings, "code_definition": definition} if fits else settings


def own_name(settings: Dict[str, Any]) -> Optional[str]:
    """The name of the code, if it is marked as not being the catalogue's."""
    name = settings.get("code")
    return name.removesuffix(_OWN) if isinstance(name, str) and name.endswith(_OWN) else None


def stored_code(settings: Dict[str, Any]) -> Optional[Any]:
    """None if the recording names no code, or one that it does not define."""
    definition, name = settings.get("code_definition"), catalogue_name(settings.get("code"))
    if definition is not None:
        try:
            return core.code_from_text(definition)
        except (TypeError, ValueError) as error:
            reason = f": {error}" if isinstance(error, ValueError) else ""
            raise ValueError(
                f"the recording's ostbc:code_definition is malformed{reason}"
            ) from None
    try:
        return name and core.code(name, settings.get("antennas"), settings.get("rotation_deg"))
    except TypeError:
        raise ValueError(
            "the recording's ostbc:antennas or ostbc:rotation_deg is malformed"
        ) from None


def waveform_settings(config: Any) -> Dict[str, Any]:
    applying = [s.name for s in modem_group("Waveform") if s.applies_to(config.waveform)]
    return {name: getattr(config, name) for name in applying}


def stored_waveform(settings: Dict[str, Any]) -> Dict[str, Any]:
    """The fields of modem_config that the recording gives."""
    names = [setting.name for setting in modem_group("Waveform")]
    return {name: settings[name] for name in names if settings.get(name) is not None}


def stored_tuning(settings: Dict[str, Any]) -> Tuple[Optional[float], float, bool]:
    """The signal's rate, its offset, and whether I and Q are exchanged."""
    keys = {f"ostbc:{key}": value for key, value in settings.items()}
    return (
        number(keys, "ostbc:signal_rate", None, 1, 1e12, whole=False),
        number(keys, "ostbc:offset_hz", 0, -(10**12), 1e12, whole=False),
        settings.get("swap_iq") is True,
    )
