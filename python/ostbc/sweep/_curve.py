# SPDX-License-Identifier: GPL-3.0-or-later
"""One link under one power limit: turns points of the SNR axis into experiments."""
import math
from dataclasses import dataclass
from typing import Any, Dict, Optional

import numpy as np

from .. import ostbc_python as core
from . import _theory as theory
from ._batch import Experiment, describe_code

_SURVEY_SAMPLES = 2**17
# A point's first batch takes a few milliseconds: so many samples times paths.
_SYMBOL_LEVEL_WORK = 2**19
_PACKET_LEVEL_WORK = 2**19
#: The channel's settings that apply at symbol level.
FLAT_SETTINGS = {"fading", "k_factor", "amplifier_saturation", "amplifier_smoothness"}
# Those that an ideal receiver undoes at no cost.
_HARMLESS_SETTINGS = {"fading", "k_factor", "sample_rate", "cfo_hz", "delay_samples", "dc"}


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


@dataclass(frozen=True)
class Conditions:
    """What all curves of a sweep share. With no `modem`, the sweep is at symbol level."""

    channel: Dict[str, Any]
    modem: Optional[Dict[str, Any]] = None
    packet_bytes: int = 0
    #: Amplifiers saturate this far above the limited power; None leaves them to `channel`.
    backoff_db: Optional[float] = None
    seed: int = 0


class Curve:
    """The SNR refers to the limited power: the mean, or all antennas at their peak."""

    def __init__(
        self, code: Any, constellation: str, rx_antennas: int, limit: str, shared: Conditions
    ) -> None:
        points = core.constellation(constellation)
        self.code = code.suited_to(points)
        self.constellation: str = points.name
        self.rx_antennas = rx_antennas
        self.power_limit = limit
        self.shared = shared
        self.channel = dict(shared.channel)
        self._description = describe_code(self.code)
        self._modem = None
        paths = rx_antennas * (code.antennas + 4)

        if shared.modem is None:
            mean_power = 1.0
            self.trial_bits = code.symbols * points.bits_per_symbol
            self.trial_slots = float(code.slots)
            self.first_batch = max(64, _SYMBOL_LEVEL_WORK // (code.slots * paths) // 64 * 64)
        else:
            self._modem = {**shared.modem, "constellation": points.name}
            modem = core.modem_config(**self._modem)
            sender = core.packet_tx(self.code, modem)
            samples = sender.burst_samples(shared.packet_bytes)
            mean_power = sender.signal_power()
            self.channel["samples_per_symbol"] = sender.samples_per_symbol()
            self.trial_bits = 8 * shared.packet_bytes
            self.trial_slots = (
                samples - 2 * modem.padding_samples
            ) / sender.samples_per_symbol()
            self.first_batch = max(1, _PACKET_LEVEL_WORK // (samples * paths))

        #: The limited power over the mean.
        self.headroom = self._peak_to_average(mean_power) if limit == "peak" else 1.0
        #: Of one antenna, in the units of the samples.
        self.limited_power = mean_power * self.headroom / code.antennas
        self.channel["signal_power"] = mean_power * self.headroom
        if shared.backoff_db is not None:
            saturation = math.sqrt(self.limited_power) * 10 ** (shared.backoff_db / 20)
            self.channel["amplifier_saturation"] = saturation
        # Refuses bad settings before any work is handed out.
        self.experiment(0).run(0, 0)

    def _peak_to_average(self, mean_power: float) -> float:
        if self._modem is None:
            return float(self.code.power_stats(self.constellation).peak_to_average)
        peak = float(np.abs(self.samples()).max()) ** 2
        # Rounded, so that a checkpoint still matches on a processor that rounds otherwise.
        return float(f"{peak * self.code.antennas / mean_power:.4g}")

    def samples(self) -> np.ndarray:
        """(antennas, samples) as they enter the amplifiers."""
        if self._modem is not None:
            modem = core.modem_config(**self._modem)
            return core._sweep.bursts(
                self.code, modem, self.shared.packet_bytes, _SURVEY_SAMPLES
            )
        points = core.constellation(self.constellation).points
        count = _SURVEY_SAMPLES // self.code.slots * self.code.symbols
        return self.code.encode(np.random.default_rng(0).choice(points, count))

    @property
    def snr_over_ebn0_db(self) -> float:
        return decibels(self.trial_bits / self.trial_slots)

    def experiment(self, snr_db: float) -> Experiment:
        return Experiment(
            self._description,
            self.constellation,
            self.rx_antennas,
            {**self.channel, "snr_db": snr_db},
            self._modem,
            self.shared.packet_bytes,
            self.shared.seed,
        )

    def theory_ber(self, snr_db: float) -> Optional[float]:
        """With ideal channel knowledge; None where no closed form covers the link."""
        fading = self.channel.get("fading", "fixed")
        if (
            set(self.shared.channel) - _HARMLESS_SETTINGS
            or self.shared.backoff_db is not None
            or (self._modem is not None and self._modem.get("fec") != "none")
            or fading == "doppler"
        ):
            return None
        k_factor = core.channel_config(**self.channel).k_factor
        return theory.bit_error_rate(
            self.constellation,
            10 ** (snr_db / 10) / (self.headroom * self.code.rate * self.code.antennas),
            self.code.antennas * self.rx_antennas,
            {"fixed": 0.0, "rayleigh": 1.0, "rician": 1 / (1 + k_factor)}[fading],
        )
