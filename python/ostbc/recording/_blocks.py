# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as the source or the sink of a flowgraph.

The stock file blocks end their thread on an I/O error and leave the flowgraph hanging.
These keep the error for the caller, and stop.
"""
import contextlib
from pathlib import Path
from typing import Any, Dict, List, Optional

import numpy as np
from gnuradio import gr

from . import _sigmf
from .._support.files import PendingFile
from ._samples import Recording


class RecordingSource(gr.sync_block):
    """The first `channels` channels, up to sample `end`."""

    def __init__(self, recording: Recording, channels: int, end: Optional[int] = None) -> None:
        super().__init__("recording source", [], [np.complex64] * channels)
        self.position = 0
        self.end = min(recording.samples, recording.samples if end is None else end)
        self.error: Optional[OSError] = None
        self._recording = recording

    def work(self, _: List[Any], outputs: List[Any]) -> int:
        try:
            rows = self._recording.read(
                self.position, min(len(outputs[0]), self.end - self.position)
            )
        except OSError as error:
            self.error = error
            return int(gr.WORK_DONE)
        for output, row in zip(outputs, rows):
            output[: len(row)] = row
        self.position += len(rows[0])
        return len(rows[0]) or int(gr.WORK_DONE)


class RecordingSink(gr.sync_block):
    """Writes a SigMF pair, which appears only on `commit`. Use it in a `with` block."""

    def __init__(self, path: Path, channels: int) -> None:
        super().__init__("recording sink", [np.complex64] * channels, [])
        self.samples = 0
        self.error: Optional[OSError] = None
        self.meta_path, self.data_path = _sigmf.pair_to_write(path)
        self._channels = channels
        with contextlib.ExitStack() as files:
            self._meta = files.enter_context(PendingFile(self.meta_path))
            self._data = files.enter_context(PendingFile(self.data_path))
            self._files = files.pop_all()

    def __enter__(self) -> "RecordingSink":
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def work(self, inputs: List[Any], _: List[Any]) -> int:
        try:
            if not self.error:
                self._data.stream.write(np.stack(inputs, axis=1).astype("<c8", copy=False).data)
                self.samples += len(inputs[0])
        except OSError as error:
            self.error = self._data.named(error)
        return len(inputs[0])

    def commit(
        self, sample_rate: float, settings: Dict[str, Any], frequency_hz: Optional[float] = None
    ) -> None:
        if self.error:
            raise self.error
        settings = {**settings, "samples": self.samples}
        self._meta.stream.write(
            _sigmf.metadata(self._channels, sample_rate, settings, frequency_hz)
        )
        self._meta.stream.flush()
        self._data.commit()
        self._meta.commit()
