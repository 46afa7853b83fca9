# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a recording, in time and in frequency, a signal may be."""
import collections
from typing import Deque, Iterable, Iterator, List, NamedTuple, Optional

import numpy as np

from ._samples import Piece

# A default packet is 50 000 samples long, so this holds one at forty times its rate.
_EXCERPT_VALUES = 1 << 21
_LEAST_EXCERPT_SAMPLES = 1 << 19
# A piece's power is judged by every so many samples.
_POWER_STRIDE = 16

_MOST_BINS = 4096
# With so many spectra averaged, and the median of so many bins, noise scatters by 0.25 dB.
_LEAST_SPECTRA = 64
_MEDIAN_BINS = 9
_LEAST_OVER_NOISE = 1.25
# The spectrum is cut at levels this far apart, since fading and other signals hide its edges.
_LEVEL_STEP = 3
_MOST_LEVELS = 16
# Bands whose edges agree within this share of their width are one.
_SAME_BAND = 0.12


def excerpt_samples(channels: int) -> int:
    return max(_EXCERPT_VALUES // channels, _LEAST_EXCERPT_SAMPLES)


def excerpt(pieces: Iterable[Piece], channels: int) -> np.ndarray:
    """The start of `pieces`, as one array."""
    parts, missing = [np.empty((channels, 0), np.complex64)], excerpt_samples(channels)
    for piece in pieces:
        parts.append(piece.samples[:channels, :missing])
        missing -= parts[-1].shape[1]
        if not missing:
            break
    return np.concatenate(parts, axis=1)


class BurstWatcher:
    """Keeps, of all that passes, the excerpt that begins with the sharpest rise in power."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._kept: List[Piece] = []
        self._first = 0

    def watch(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        # A burst may begin too late in one piece to raise its power.
        recent: Deque[Piece] = collections.deque(maxlen=2)
        powers: Deque[float] = collections.deque(maxlen=2)
        best_rise, missing, position = 0.0, 0, 0
        for piece in pieces:
            some = piece.samples[: self._channels, ::_POWER_STRIDE]
            with np.errstate(all="ignore"):
                power = float(np.mean(np.abs(some))) + float(np.finfo(np.float32).tiny)
            if powers and power / min(powers) > best_rise:
                best_rise = power / min(powers)
                self._kept, missing = list(recent), excerpt_samples(self._channels)
                self._first = position
            if missing > 0:
                self._kept.append(piece)
                missing -= piece.samples.shape[1]
            recent.append(piece)
            powers.append(power)
            position += piece.samples.shape[1]
            yield piece

    def late_excerpt(self, after: int) -> Optional[np.ndarray]:
        """None unless that rise came after so many samples."""
        return excerpt(self._kept, self._channels) if self._first > after else None


class Band(NamedTuple):
    """In cycles a sample."""

    centre: float
    width: float


def _spectrum(samples: np.ndarray) -> np.ndarray:
    """From 0 up to the sample rate, without tones."""
    bins = min(_MOST_BINS, 1 << max(6, (samples.shape[1] // _LEAST_SPECTRA).bit_length() - 1))
    window, power = np.hanning(bins), np.zeros(bins)
    for row in samples[:, : samples.shape[1] // bins * bins]:
        for first in range(0, len(row), bins * _LEAST_SPECTRA):
            segments = row[first : first + bins * _LEAST_SPECTRA].reshape(-1, bins)
            power += np.sum(np.abs(np.fft.fft(segments * window)) ** 2, axis=0)
    shifts = range(-(_MEDIAN_BINS // 2), _MEDIAN_BINS // 2 + 1)
    return np.median([np.roll(power, shift) for shift in shifts], axis=0)


def independent_share(samples: np.ndarray) -> float:
    """The share of the samples that count as independent: 1 for white noise."""
    power = _spectrum(samples)
    return float(np.mean(power) ** 2 / np.mean(power**2)) if power.any() else 0


def occupied_bands(samples: np.ndarray, most: int) -> List[Band]:
    """The most evident first."""
    power = _spectrum(samples)
    bins, lowest = len(power), int(np.argmin(power))
    # So that no band lies across the ends.
    power = np.roll(power, -lowest)
    scored = []
    floor = _LEAST_OVER_NOISE * np.quantile(power, 0.1)
    levels = power.max() / _LEVEL_STEP ** np.arange(1.0, _MOST_LEVELS)
    # Where the recorder's filter has cut the edges off, the median is the noise.
    for level in [*levels[levels > floor], _LEAST_OVER_NOISE * np.median(power), floor]:
        above = np.flatnonzero(power > level)
        for run in np.split(above, np.flatnonzero(np.diff(above) > _MEDIAN_BINS) + 1):
            if len(run) >= _MEDIAN_BINS:
                width, part = run[-1] + 1 - run[0], power[run[0] : run[-1] + 1]
                centre = ((run[0] + run[-1]) / 2 + lowest) / bins
                # A band that holds a signal and little else is flat, and has most of its power.
                score = (
                    np.sum(part) * np.exp(np.mean(np.log(part + level / 10))) / np.mean(part)
                )
                scored.append((score, Band((centre + 0.5) % 1 - 0.5, width / bins)))
    bands: List[Band] = []
    for _, band in sorted(scored, reverse=True):
        if len(bands) < most and not any(
            abs(band.centre - other.centre) + abs(band.width - other.width) / 2
            < _SAME_BAND * other.width
            for other in bands
        ):
            bands.append(band)
    return bands
