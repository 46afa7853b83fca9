# SPDX-License-Identifier: GPL-3.0-or-later
"""From a recorder's rate, centre and order of I and Q to the transmitter's."""
from typing import Any, Iterable, Iterator, NamedTuple, Optional

import numpy as np

from ..ostbc_python import _recording
from ._samples import Piece


class Tuning(NamedTuple):
    recorder_rate: float
    signal_rate: float
    #: How far the signal lies above the recorder's centre, once I and Q are in order.
    offset_hz: float = 0
    swap_iq: bool = False

    @property
    def is_needed(self) -> bool:
        return self.recorder_rate != self.signal_rate or bool(self.offset_hz) or self.swap_iq

    def check(self) -> None:
        if self.is_needed:
            _recording.retuner(1, _recording.tuning(*self))

    def block(self, antennas: int) -> Optional[Any]:
        if not self.is_needed:
            return None
        return _recording.retuning_block(antennas, _recording.tuning(*self))

    def of_array(self, samples: np.ndarray) -> np.ndarray:
        if not self.is_needed:
            return samples
        return _recording.retuner(len(samples), _recording.tuning(*self))(samples, ends=True)

    def of_pieces(self, pieces: Iterable[Piece], channels: int) -> Iterator[Piece]:
        """Of the first `channels` channels. None of the results is empty."""
        if not self.is_needed:
            yield from (piece._replace(samples=piece.samples[:channels]) for piece in pieces)
            return
        retuner = _recording.retuner(channels, _recording.tuning(*self))
        nothing = np.empty((channels, 0), np.complex64)
        lost, frequency_hz = 0, None
        for piece in pieces:
            if piece.lost:
                if (rest := retuner(nothing, ends=True)).size:
                    yield Piece(rest, lost, frequency_hz)
                    lost, frequency_hz = 0, None
                lost += max(1, round(piece.lost * self.signal_rate / self.recorder_rate))
            if piece.frequency_hz is not None:
                frequency_hz = piece.frequency_hz + self.offset_hz
            if (samples := retuner(piece.samples[:channels], ends=False)).size:
                yield Piece(samples, lost, frequency_hz)
                lost, frequency_hz = 0, None
        if (rest := retuner(nothing, ends=True)).size:
            yield Piece(rest, lost, frequency_hz)
