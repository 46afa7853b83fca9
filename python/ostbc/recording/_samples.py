# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of recording becomes: pieces of complex samples, one after another."""
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable, Dict, Iterable, Iterator, List, NamedTuple, Optional, Tuple

import numpy as np

from ._bytes import Cursor, Source, naming
from ._formats import to_floats

MOST_CHANNELS = 64
TRUNCATED = "the recording is truncated"

# Small enough to stay in the cache, and large enough that Python's share of the time is small.
PIECE_BYTES = 1 << 19

Warn = Callable[[str], None]


class Piece(NamedTuple):
    #: (channels, samples) of complex64.
    samples: np.ndarray
    #: How many samples are missing just before these.
    lost: int = 0
    #: The centre frequency from here on, if it is stated here.
    frequency_hz: Optional[float] = None


class Span(NamedTuple):
    """Bytes that are all samples."""

    #: None if they go on to the end.
    size: Optional[int] = None
    lost: int = 0
    frequency_hz: Optional[float] = None


class Track(NamedTuple):
    """Channels that are stored together."""

    channels: int
    #: None if only reading to the end would tell.
    samples: Optional[int]
    pieces: Callable[[Warn], Iterator[Piece]]


class Encoding(NamedTuple):
    value_bytes: int
    to_floats: Callable[[bytes], np.ndarray]

    @staticmethod
    def of(part: np.dtype, scaled: bool = True) -> "Encoding":
        return Encoding(part.itemsize, lambda data: to_floats(data, part, scaled))


def _frames(
    cursor: Cursor, size: Optional[int], frame_bytes: int, trailer_bytes: int, warn: Warn
) -> Iterator[bytes]:
    """Whole frames, each as soon as it is known to be no part of the trailer."""
    end = None if size is None else cursor.position + size
    step = PIECE_BYTES // frame_bytes * frame_bytes
    held = b""
    while data := cursor.read_some(step if end is None else min(step, end - cursor.position)):
        data = held + data
        whole = max(0, len(data) - trailer_bytes) // frame_bytes * frame_bytes
        held = data[whole:]
        if whole:
            yield data[:whole]
    if end is not None and cursor.position < end:
        warn(f"{TRUNCATED}: it lacks {end - cursor.position} bytes that its header promises")
    elif len(held) > trailer_bytes:
        warn(f"{TRUNCATED}: it ends in the middle of a sample")


def interleaved(
    source: Source,
    encoding: Encoding,
    channels: int = 1,
    size: Optional[int] = None,
    spans: Optional[Callable[[Cursor], Iterable[Span]]] = None,
    trailer_bytes: int = 0,
) -> Track:
    """I and Q of each channel in turn, for `size` bytes or to the end.

    If there are other bytes among them, `spans` moves a cursor to the start of each run of
    samples in turn. The last `trailer_bytes` of the source are not samples.
    """
    frame_bytes = 2 * channels * encoding.value_bytes

    def pieces(warn: Warn) -> Iterator[Piece]:
        cursor = Cursor(source)
        lost, frequency_hz = 0, None
        with naming(source.name):
            for span in spans(cursor) if spans else [Span(size)]:
                lost += span.lost
                frequency_hz = frequency_hz if span.frequency_hz is None else span.frequency_hz
                start = cursor.position
                for data in _frames(cursor, span.size, frame_bytes, trailer_bytes, warn):
                    values = encoding.to_floats(data).view(np.complex64)
                    yield Piece(values.reshape(-1, channels).T, lost, frequency_hz)
                    lost, frequency_hz = 0, None
                if span.size is None or cursor.position < start + span.size:
                    return

    known = [count for count in (size, source.size) if count is not None]
    return Track(channels, min(known) // frame_bytes if known and not spans else None, pieces)


def _side_by_side(tracks: List[Track], warn: Warn) -> Iterator[Piece]:
    streams = [track.pieces(warn) for track in tracks]
    waiting = [next(stream, None) for stream in streams]
    while len(pieces := [piece for piece in waiting if piece]) == len(tracks):
        if len({piece.lost for piece in pieces}) > 1:
            warn("the antennas lost different samples, so from there on they are out of step")
        count = min(piece.samples.shape[1] for piece in pieces)
        yield Piece(
            np.concatenate([piece.samples[:, :count] for piece in pieces]),
            max(piece.lost for piece in pieces),
            pieces[0].frequency_hz,
        )
        for n, piece in enumerate(pieces):
            if piece.samples.shape[1] > count:
                waiting[n] = Piece(piece.samples[:, count:])
            else:
                waiting[n] = next(streams[n], None)
    if pieces:
        warn("the files differ in length, so only their common part is used")


@dataclass
class Contents:
    """A recording whose header has been read."""

    tracks: List[Track]
    sample_rate: Optional[float] = None
    frequency_hz: Optional[float] = None
    #: The modem's settings, if the recording is ours. They come from a file: check before use.
    settings: Dict[str, Any] = field(default_factory=dict)
    #: What is wrong with it, though it can be read. Reading may add more.
    warnings: List[str] = field(default_factory=list)
    #: The files that were opened for it, besides those that the caller named.
    paths: List[Path] = field(default_factory=list)
    #: If no header states the format: a source, and the type that its values are read as.
    raw: Optional[Tuple[Source, np.dtype]] = None
    #: The index of its first sample in the stream that it was taken from.
    first_index: int = 0

    @property
    def channels(self) -> int:
        return sum(track.channels for track in self.tracks)

    @property
    def samples(self) -> Optional[int]:
        counts = [track.samples for track in self.tracks if track.samples is not None]
        return min(counts) if len(counts) == len(self.tracks) else None

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def pieces(self) -> Iterator[Piece]:
        """None of them is empty."""
        count = 0
        for piece in (
            self.tracks[0].pieces(self.warn)
            if len(self.tracks) == 1
            else _side_by_side(self.tracks, self.warn)
        ):
            count += piece.samples.shape[1]
            yield piece
        expected = self.settings.get("samples")
        if isinstance(expected, int) and expected > count and not self.is_truncated:
            self.warn(f"{TRUNCATED}: it has {count} of {expected} samples")

    @property
    def is_truncated(self) -> bool:
        return any(message.startswith(TRUNCATED) for message in self.warnings)


def as_antennas(named: List[Tuple[str, Contents]]) -> Contents:
    """Recordings that were made at the same time, as the channels of one."""
    parts = [part for _, part in named]
    rates = {part.sample_rate: name for name, part in named if part.sample_rate}
    if len(rates) > 1:
        listed = " and ".join(f"{name} has {rate:.9g}" for rate, name in rates.items())
        raise ValueError(f"the antennas must share one sample rate, but {listed}")
    whole = Contents(
        [track for part in parts for track in part.tracks],
        next(iter(rates), None),
        parts[0].frequency_hz,
        next((part.settings for part in parts if part.settings), {}),
        list(dict.fromkeys(message for part in parts for message in part.warnings)),
        [path for part in parts for path in part.paths],
        next((part.raw for part in parts if part.raw), None),
        parts[0].first_index,
    )
    if whole.channels > MOST_CHANNELS:
        raise ValueError(f"there are {whole.channels} channels; the limit is {MOST_CHANNELS}")
    if len({part.first_index for part in parts}) > 1:
        whole.warn("the recordings begin at different samples, yet are taken as antennas")
    return whole


def checked_rate(rate: float) -> Optional[float]:
    """None for the zero, or the nonsense, that a header holds when the rate was not known."""
    return float(rate) if 1 <= rate <= 1e12 else None
