# SPDX-License-Identifier: GPL-3.0-or-later
"""The fields of channel_config and modem_config, as the library's tables describe them."""
from dataclasses import dataclass
from typing import Any, Dict, List, Optional, Tuple

from . import ostbc_python as core


@dataclass(frozen=True)
class Setting:
    """See lib/support/setting.h."""

    name: str
    label: str
    help: str
    group: str
    option: str
    range: Optional[Tuple[float, float]]
    choices: List[str]
    needs: str
    waveforms: List[str]
    default: Any
    #: bool, int, float, complex, str or matrix; of each value, if the default is a list.
    kind: str
    is_fault: bool = False

    @property
    def is_list(self) -> bool:
        return isinstance(self.default, list)

    def applies_to(self, waveform: str) -> bool:
        return not self.waveforms or waveform.lower() in self.waveforms


CHANNEL = {row["name"]: Setting(**row) for row in core._tables.channel}
MODEM = {row["name"]: Setting(**row) for row in core._tables.modem}


def modem_group(group: str) -> List[Setting]:
    return [setting for setting in MODEM.values() if setting.group == group]


def with_implied_fading(channel: Dict[str, Any]) -> Dict[str, Any]:
    """Commands and sweeps have Rayleigh fading, unless the settings given call for another."""
    if channel.get("doppler_hz"):
        implied = {"fading": "doppler"}
    elif "k_factor" in channel:
        implied = {"fading": "rician"}
    else:
        implied = {"fading": "fixed" if "h" in channel else "rayleigh"}
    if "delay_spread_s" in channel:
        implied["multipath"] = "exponential"
    return {**implied, **channel}


def refuse_other_waveforms(modem: Dict[str, Any]) -> None:
    waveform = modem.get("waveform", MODEM["waveform"].default)
    for name in modem:
        if not MODEM[name].applies_to(waveform):
            raise ValueError(f"the setting {name} does not apply to --waveform {waveform}")
