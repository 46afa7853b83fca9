# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as the source or the sink of a flowgraph.

The stock file blocks end their thread on an I/O error and leave the flowgraph hanging.
These keep the error for the caller, and stop.
"""
import math
from pathlib import Path
from typing import Any, Dict, Iterator, List, Optional, Tuple

import numpy as np
import pmt
from gnuradio import gr

from ._pipe import ReadAhead
from ._samples import Piece
from ._writer import SigmfWriter

_TIME, _RATE, _FREQUENCY = map(pmt.intern, ("rx_time", "rx_rate", "rx_freq"))
# With the scheduler's default of 4096, calling Python would cost more than reading does.
_BUFFER_SAMPLES = 1 << 16
_PIECES_AHEAD = 2


class RecordingSource(gr.sync_block):
    """Tags its outputs as a USRP source does: at the start, and after each gap."""

    def __init__(
        self,
        pieces: Iterator[Piece],
        channels: int,
        sample_rate: Optional[float],
        is_live: bool = False,
        frequency_hz: Optional[float] = None,
    ) -> None:
        super().__init__("recording source", [], [np.complex64] * channels)
        # Port by port, since the call for all of them logs a line on standard output.
        for port in range(channels):
            self.set_min_output_buffer(port, _BUFFER_SAMPLES)
        self.position = 0
        self.error: Optional[Exception] = None
        self._pieces = pieces
        # A block that waited for a pipe could not be stopped.
        self._ahead = ReadAhead(pieces, _PIECES_AHEAD) if is_live else None
        self._rate = sample_rate
        self._rest = np.empty((channels, 0), np.complex64)
        self._lost = 0
        self._frequency_hz = frequency_hz
        self._is_finished = False

    def finish(self) -> None:
        """Ends the streams in good order, from any thread."""
        self._is_finished = True
        if self._ahead:
            self._ahead.close()

    def _tag(self, key: Any, value: Any) -> None:
        for port in range(len(self._rest)):
            self.add_item_tag(port, self.nitems_written(port), key, value)

    def _begin(self, piece: Piece) -> None:
        self._rest = piece.samples
        self._lost += piece.lost
        if self._rate and not self.position:
            self._tag(_RATE, pmt.from_double(self._rate))
        if self._rate and (piece.lost or not self.position):
            whole, rest = divmod(self.position + self._lost, self._rate)
            seconds = pmt.from_uint64(int(whole) % 2**64)
            self._tag(_TIME, pmt.make_tuple(seconds, pmt.from_double(rest / self._rate)))
        is_retuned = piece.frequency_hz not in (None, self._frequency_hz)
        if is_retuned:
            self._frequency_hz = piece.frequency_hz
        if self._frequency_hz is not None and (is_retuned or not self.position):
            self._tag(_FREQUENCY, pmt.from_double(self._frequency_hz))

    def _fail(self, error: Exception) -> None:
        self.error = error

    def work(self, _: List[Any], outputs: List[Any]) -> int:
        if not self._rest.size:
            if self._is_finished:
                return int(gr.WORK_DONE)
            try:
                piece = self._ahead.take() if self._ahead else next(self._pieces, None)
            except Exception as error:
                self._fail(error)
                return int(gr.WORK_DONE)
            if not piece:
                return 0 if self._ahead and not self._ahead.has_ended else int(gr.WORK_DONE)
            self._begin(piece)
        count = min(len(outputs[0]), self._rest.shape[1])
        for output, row in zip(outputs, self._rest):
            output[:count] = row[:count]
        self._rest = self._rest[:, count:]
        self.position += count
        return count


def _seconds(value: Any) -> Optional[Tuple[int, float]]:
    """Of an rx_time tag: the whole ones and the fraction, which one float could not hold."""
    time = pmt.to_python(value) if pmt.is_tuple(value) else ()
    if len(time) == 2 and isinstance(time[0], int) and isinstance(time[1], float):
        return time if math.isfinite(time[1]) else None
    return None


class RecordingSink(gr.sync_block):
    """Writes a SigMF pair, which appears only on `commit`. Use it in a `with` block.

    An rx_time tag that disagrees with the count of samples begins a new capture.
    """

    def __init__(self, path: Path, channels: int, sample_rate: Optional[float] = None) -> None:
        self._writer = SigmfWriter(path, channels)
        super().__init__("recording sink", [np.complex64] * channels, [])
        self.meta_path, self.data_path = self._writer.meta_path, self._writer.data_path
        self._rate = sample_rate
        self._last_time: Optional[Tuple[int, Tuple[int, float]]] = None

    def __enter__(self) -> "RecordingSink":
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.__exit__()

    @property
    def samples(self) -> int:
        """Of each channel, so far."""
        return self._writer.samples

    @property
    def error(self) -> Optional[OSError]:
        """The first write error, or None."""
        return self._writer.error

    def _follow_time(self, time: Tuple[int, float]) -> None:
        if self._last_time:
            sample, (whole, fraction) = self._last_time
            elapsed_s = time[0] - whole + time[1] - fraction
            lost = elapsed_s * (self._rate or 0) - (self.samples - sample)
            # A clock that was set back tells of a gap, but not of its length.
            self._writer.begin_capture(round(lost) if -0.5 < lost < 1 << 53 else 1)
        self._last_time = self.samples, time

    def _follow(self, tag: Any) -> None:
        if pmt.eq(tag.key, _TIME):
            if time := _seconds(tag.value):
                self._follow_time(time)
        elif pmt.is_real(tag.value) and abs(value := pmt.to_double(tag.value)) <= 1e12:
            if pmt.eq(tag.key, _FREQUENCY):
                self._writer.begin_capture(frequency_hz=value)
            elif pmt.eq(tag.key, _RATE):
                self._rate = self._rate or value

    def work(self, inputs: List[Any], _: List[Any]) -> int:
        count, done = len(inputs[0]), 0
        for tag in sorted(self.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset):
            if any(pmt.eq(tag.key, key) for key in (_TIME, _RATE, _FREQUENCY)):
                place = tag.offset - self.nitems_read(0)
                self._writer.write([row[done:place] for row in inputs])
                done = place
                self._follow(tag)
        self._writer.write([row[done:] for row in inputs])
        return count

    def commit(
        self,
        sample_rate: float,
        settings: Dict[str, Any],
        frequency_hz: Optional[float] = None,
        after_error: bool = False,
    ) -> None:
        """Publishes the samples so far. With `after_error`, an `error` is not raised."""
        self._writer.commit(sample_rate, settings, frequency_hz, after_error)
