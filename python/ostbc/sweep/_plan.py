# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a sweep asks for to its points, and from their counts to rows of results."""
import itertools
import math
from dataclasses import dataclass
from typing import Any, List, Optional, Sequence, Tuple

from ._batch import settings_of
from ._curve import FLAT_SETTINGS, Conditions, Curve
from ._results import Row, make_row
from ._runner import Point

DEFAULT_SNR_DB = [float(value) for value in range(0, 21, 2)]
DEFAULT_PACKET_BYTES = 500
DEFAULT_ERRORS = 200
DEFAULT_MOST_BITS = 10**8
DEFAULT_MOST_PACKETS = 2000
POWER_LIMITS = ("average", "peak")
MOST_POINTS = 10_000
MOST_PACKET_BYTES = 8192
MOST_DECIBELS = 100
MOST_COUNT = 10**15
MOST_WORKERS = 1024

Results = List[Tuple[Curve, List[Row]]]


def needing_packets(channel: Any) -> List[str]:
    """The settings of a channel_config that a sweep at symbol level cannot follow."""
    names = [name for name in settings_of(channel) if name not in (*FLAT_SETTINGS, "seed")]
    return names + ["doppler"] * (channel.fading == "doppler")


def conditions(
    channel: Any, modem: Optional[Any], packet_bytes: Optional[int], backoff_db: Optional[float]
) -> Conditions:
    """From a channel_config and, at packet level, a modem_config."""
    settings = settings_of(channel)
    settings.pop("seed", None)
    if modem is None:
        return Conditions(settings, backoff_db=backoff_db, seed=channel.seed)
    return Conditions(
        {**settings, "sample_rate": modem.sample_rate},
        settings_of(modem),
        packet_bytes or DEFAULT_PACKET_BYTES,
        backoff_db,
        channel.seed,
    )


@dataclass(frozen=True)
class Axes:
    """A sweep takes every combination of these."""

    codes: Sequence[Any]
    constellations: Sequence[str]
    rx_antennas: Sequence[int]
    power_limits: Sequence[str]
    decibels: Sequence[float]
    is_ebn0: bool

    def __post_init__(self) -> None:
        if math.prod(map(len, (*self.links, self.decibels))) > MOST_POINTS:
            raise ValueError(f"a sweep can have at most {MOST_POINTS} points")

    @property
    def links(self) -> Tuple[Sequence[Any], Sequence[str], Sequence[int], Sequence[str]]:
        return self.codes, self.constellations, self.rx_antennas, self.power_limits


@dataclass(frozen=True)
class Stop:
    """A point ends at the first of these that it reaches."""

    errors: int
    max_bits: Optional[int]
    max_packets: Optional[int]

    def most_trials(self, curve: Curve) -> int:
        limits = [math.ceil(self.max_bits / curve.trial_bits)] if self.max_bits else []
        limits += [self.max_packets] if self.max_packets else []
        if limits:
            return min(limits)
        if curve.shared.modem is None:
            return math.ceil(DEFAULT_MOST_BITS / curve.trial_bits)
        return DEFAULT_MOST_PACKETS


class Plan:
    def __init__(self, axes: Axes, shared: Conditions, stop: Stop) -> None:
        self._curves: List[Tuple[Curve, List[Tuple[float, Point]]]] = []
        for code, constellation, rx_antennas, limit in itertools.product(*axes.links):
            curve = Curve(code, constellation, rx_antennas, limit, shared)
            shift_db = curve.snr_over_ebn0_db if axes.is_ebn0 else 0
            ends = (curve.first_batch, stop.errors, stop.most_trials(curve))
            snrs_db = [value + shift_db for value in axes.decibels]
            pairs = [(snr_db, Point(curve.experiment(snr_db), *ends)) for snr_db in snrs_db]
            self._curves.append((curve, pairs))
        self.points = [point for _, pairs in self._curves for _, point in pairs]

    def results(self) -> Results:
        """Call it once the points have been run."""
        return [
            (curve, [make_row(curve, snr_db, point.counts) for snr_db, point in pairs])
            for curve, pairs in self._curves
        ]
