# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's and MATLAB's named arrays: which one holds the samples, and in what order."""
import math
from typing import Iterator, List, NamedTuple, Optional, Sequence, Tuple

import numpy as np

from ._bytes import Cursor, Source, naming
from ._samples import MOST_CHANNELS, PIECE_BYTES, TRUNCATED, Contents, Encoding, Piece, Track
from ._samples import Warn, as_antennas, checked_rate, interleaved

MOST_ARRAYS = 4096

_RATE_NAMES = ("fs", "sample_rate", "samp_rate", "samplerate", "sampling_rate")
_FREQUENCY_NAMES = ("fc", "frequency_hz", "center_freq", "center_frequency", "centre_frequency")
_PART_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"), ("r", "i"))


class Plane(NamedTuple):
    source: Source
    part: np.dtype


class Array(NamedTuple):
    name: str
    #: As stored: the last axis changes fastest. Complex pairs do not count as an axis.
    shape: Tuple[int, ...]
    #: All the values, or the real and then the imaginary ones.
    planes: List[Plane]
    is_complex: bool
    #: Whether the program that saved it shows the axes in the opposite order.
    is_reversed: bool
    #: Whether integers are a converter's, and not floats that were stored in less room.
    is_scaled: bool = True

    @property
    def axes(self) -> Tuple[int, ...]:
        return tuple(size for size in self.shape if size != 1) or (1,)

    def __str__(self) -> str:
        shape = "x".join(map(str, self.shape[:: -1 if self.is_reversed else 1])) or "1"
        return f"{self.name!r:.40} ({shape:.40} {'complex' if self.is_complex else 'real'})"


def value_type(stored: np.dtype) -> Optional[Tuple[np.dtype, bool]]:
    """The type of one value, and whether they come in pairs. None if they are not numbers."""
    if stored.kind == "c":
        return np.dtype(f"{stored.str[0]}f{stored.itemsize // 2}"), True
    if stored.names and tuple(name.lower() for name in stored.names) in _PART_NAMES:
        part = stored[0]
        is_packed = stored == np.dtype([(name, part) for name in stored.names])
        return (part, True) if is_packed and part.kind in "fiu" else None
    return (stored, False) if stored.kind in "fiu" else None


def _as_complex(array: Array) -> Optional[Array]:
    """A real array holds samples if it has an axis for I and Q."""
    axes = array.axes
    if array.is_complex:
        return array if len(axes) <= 2 else None
    if len(axes) not in (2, 3):
        return None
    is_first = axes[0] == 2 if len(axes) == 2 else array.is_reversed
    if axes[0 if is_first else -1] != 2:
        return None
    if not is_first:
        return array._replace(shape=axes[:-1], is_complex=True)
    ((source, part),) = array.planes
    planes = [
        Plane(source.part(first), part) for first in (0, math.prod(axes[1:]) * part.itemsize)
    ]
    return array._replace(shape=axes[1:], planes=planes, is_complex=True)


def _joined(real: Array, imaginary: Array) -> Optional[Array]:
    if real.is_complex or imaginary.is_complex or real.axes != imaginary.axes:
        return None
    if len(real.axes) > 1 and real.is_reversed != imaginary.is_reversed:
        return None
    return _as_complex(real._replace(planes=real.planes + imaginary.planes, is_complex=True))


def _split(planes: List[Plane], is_scaled: bool, channels: int, samples: int) -> Track:
    """Channels whose real parts are stored apart from their imaginary ones."""

    def pieces(warn: Warn) -> Iterator[Piece]:
        cursors = [Cursor(plane.source) for plane in planes]
        step = PIECE_BYTES // (8 * channels)
        for first in range(0, samples, step):
            wanted = min(step, samples - first)
            with naming(planes[0].source.name):
                real, imaginary = (
                    Encoding.of(part, is_scaled).to_floats(
                        cursor.read(wanted * channels * part.itemsize)
                    )
                    for cursor, (_, part) in zip(cursors, planes)
                )
            count = min(len(real), len(imaginary)) // channels
            values = np.empty(count * channels, np.complex64)
            values.real, values.imag = real[: len(values)], imaginary[: len(values)]
            if count:
                yield Piece(values.reshape(count, channels).T)
            if count < wanted:
                warn(f"{TRUNCATED}: it has {first + count} of {samples} samples")
                return

    return Track(channels, samples, pieces)


def _tracks(array: Array) -> List[Track]:
    """Time runs along the longer axis."""
    rows, columns = (*array.axes, 1)[:2]
    if not rows * columns:
        raise ValueError(f"the array {array} is empty")
    # Rows of antennas are read side by side. Rows of time are interleaved already.
    lanes, samples, channels = (1, rows, columns) if rows >= columns else (rows, columns, 1)
    if lanes * channels > MOST_CHANNELS:
        raise ValueError(
            f"the array {array} must have time along one axis, and up to {MOST_CHANNELS}"
            " antennas along the other"
        )
    if array.planes[0].source.is_live and lanes * len(array.planes) > 1:
        raise ValueError("its array is not in order of time, so it cannot come through a pipe")
    values = samples * channels * (2 // len(array.planes))
    tracks = []
    for lane in range(lanes):
        planes = [
            Plane(source.part(lane * values * part.itemsize), part)
            for source, part in array.planes
        ]
        if len(planes) == 2:
            tracks.append(_split(planes, array.is_scaled, channels, samples))
        else:
            source, part = planes[0]
            encoding = Encoding.of(part, array.is_scaled)
            tracks.append(interleaved(source, encoding, channels, values * part.itemsize))
    return tracks


def _scalar(arrays: List[Array], names: Sequence[str]) -> float:
    for array in arrays:
        if array.name.lower() in names and array.axes == (1,) and not array.is_complex:
            source, part = array.planes[0]
            data = source.head(part.itemsize)
            if len(data) == part.itemsize:
                return float(np.frombuffer(data, part)[0])
    return 0


def _listed(arrays: List[Array]) -> str:
    return ", ".join([*map(str, arrays[:8]), *["..."] * (len(arrays) > 8)])


def _choose(arrays: List[Array], alternates: bool) -> Array:
    # Shorter ones are channel estimates and the like.
    long = [a for a in arrays if max(a.axes) > MOST_CHANNELS or len(arrays) == 1]
    found = [array for array in long if array.is_complex and _as_complex(array)]
    by_name = {array.name.lower(): array for array in long}
    pairs = [(by_name[i], by_name[q]) for i, q in _PART_NAMES if {i, q} <= set(by_name)]
    found = found or [array for pair in pairs if (array := _joined(*pair))]
    found = found or [array for array in map(_as_complex, long) if array]
    if alternates and not found:
        found = [
            array._replace(shape=(array.axes[0] // 2,), is_complex=True)
            for array in long
            if len(array.axes) == 1
        ]
    if len(found) > 1:
        raise ValueError(f"it has several arrays: {_listed(found)}; choose with --select NAME")
    if not found:
        vectors = any(len(array.axes) == 1 for array in long)
        raise ValueError(
            "it has no complex vector or matrix"
            + (f", only {_listed(arrays)}" if arrays else "; structures are not looked into")
            + "; if I and Q alternate in a real vector, give any --format" * vectors
        )
    return found[0]


def read(arrays: List[Array], select: Sequence[str], alternates: bool) -> Contents:
    """`select` names an array an antenna. `alternates` lets a real vector be I, Q, I, Q."""
    chosen = []
    for name in select:
        named = [array for array in arrays if array.name == name]
        if not named:
            raise ValueError(
                f"it has no array of numbers named {name!r}, but {_listed(arrays)}"
            )
        chosen.append(_choose(named[:1], alternates))
    chosen = chosen or [_choose(arrays, alternates)]
    contents = as_antennas([(array.name, Contents(_tracks(array))) for array in chosen])
    contents.sample_rate = checked_rate(_scalar(arrays, _RATE_NAMES))
    contents.frequency_hz = checked_rate(_scalar(arrays, _FREQUENCY_NAMES))
    return contents
