# SPDX-License-Identifier: GPL-3.0-or-later
"""Power balance between antennas, and what became of lost packets."""
import math
from typing import Any, Dict, List, Sequence

import numpy as np

# Half the power: more than the spread of sound cables and amplifiers.
_WEAK_DB = -3.0
# No trim makes up for this; it would only silence the sound antennas.
_DEAD_DB = -20.0
_FLOOR_DB = -99.0


def _typical(powers: Any) -> float:
    """The upper median, which one odd antenna does not move even if there are only two."""
    return float(np.sort(powers)[len(powers) // 2] or np.max(powers))


def balance_db(powers: Any) -> List[float]:
    """Each antenna's power over the typical one's; empty if all are silent."""
    typical = _typical(powers)
    if not typical > 0:
        return []
    return [
        max(10 * math.log10(p / typical), _FLOOR_DB) if p > 0 else _FLOOR_DB for p in powers
    ]


def suggested_trim_db(balance: Sequence[float], present: Sequence[float]) -> List[float]:
    """Trims, none above 0 dB, with which the antennas that are alive would arrive equal."""
    trims = list(present) or [0.0] * len(balance)
    wanted = {n: trims[n] - level for n, level in enumerate(balance) if level > _DEAD_DB}
    highest = max(wanted.values(), default=0.0)
    return [round(wanted.get(n, highest) - highest, 1) + 0.0 for n in range(len(balance))]


class ReceivedBalance:
    """From the channel estimates of the packets given to `add`."""

    def __init__(self, antennas: int) -> None:
        self._count = 0
        self._sums = np.zeros(antennas)
        self._squares = np.zeros(antennas)

    def add(self, packet: Any) -> None:
        gains = np.asarray(packet.tx_power_gain)
        if np.isfinite(gains).all():
            self._count += 1
            self._sums += gains
            self._squares += gains * gains

    def levels_db(self) -> List[float]:
        return balance_db(self._sums)

    def weak_antennas(self) -> List[int]:
        """Those that are weak by more than the scatter from packet to packet explains."""
        if not self._count:
            return []
        mean = self._sums / self._count
        variance = np.maximum(self._squares / self._count - mean * mean, 0)
        highest_likely = mean + 3 * np.sqrt(variance / max(self._count - 1, 1))
        weak: List[int] = np.flatnonzero(
            highest_likely < _typical(mean) * 10 ** (_WEAK_DB / 10)
        ).tolist()
        return weak


class LossLedger:
    """Counts those of the packets skipped in a numbering that are next to an overflow."""

    def __init__(self) -> None:
        self.skipped = 0
        self._in_overflows = 0
        self._restarts = 0

    def add(self, skipped: int, restarts: int) -> None:
        """For each packet: all packets skipped, and all holes in the samples, before it."""
        self._in_overflows += max(skipped - self.skipped, 0) if restarts > self._restarts else 0
        self.skipped, self._restarts = skipped, restarts

    def causes(self, lost: int, unsent: int, damaged: int, restarts: int) -> Dict[str, int]:
        """Shares `lost` packets out. One that two causes have hit counts for the first."""
        at_the_end = max(lost - self.skipped, 0) if restarts > self._restarts else 0
        shares = {}
        for cause, most in (
            ("not_sent", unsent),
            ("overflow", self._in_overflows + at_the_end),
            ("damaged", damaged),
            ("not_detected", lost),
        ):
            shares[cause] = min(lost, most)
            lost -= shares[cause]
        return shares
