# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a SigMF pair, so that what appears under its name is always a valid recording."""
import contextlib
import errno
import json
import os
from pathlib import Path
from typing import Any, Dict, List, Optional, Sequence

import numpy as np

from .._support.files import PendingFile
from ..ostbc_python import __version__
from ._samples import MOST_CHANNELS
from ._sigmf import EXTENSION_VERSION, pair_to_write

_SAMPLE = np.dtype("<c8")
# Taken for the metadata at the start, lest the samples leave it no room on the disk.
_RESERVED_BYTES = 4096
# Freed beyond the metadata's own size, if that reserve was not enough: a disk's largest block.
_SLACK_BYTES = 1 << 16
# At 150 bytes each they stay well within the limit on metadata. Later gaps are not marked.
_MOST_CAPTURES = 100_000


def check_rates(sample_rate: float, frequency_hz: Optional[float]) -> None:
    if not 1 <= sample_rate <= 1e12:
        raise ValueError(f"sample_rate must be from 1 to 1e12, not {sample_rate}")
    if not abs(frequency_hz or 0) <= 1e12:
        raise ValueError(f"frequency_hz must be within 1e12, not {frequency_hz}")


class SigmfWriter:
    """The pair appears only on `commit`. Use it in a `with` block."""

    def __init__(self, path: Path, channels: int) -> None:
        if not 1 <= channels <= MOST_CHANNELS:
            raise ValueError(f"a recording has 1 to {MOST_CHANNELS} channels, not {channels}")
        self.meta_path, self.data_path = pair_to_write(path)
        #: The first write error. Nothing is written after it.
        self.error: Optional[OSError] = None
        self._frame_bytes = channels * _SAMPLE.itemsize
        self._bytes = 0
        self._lost = 0
        self._captures: List[Dict[str, Any]] = [{"core:sample_start": 0}]
        self._is_public = False
        with contextlib.ExitStack() as self._files:
            self._meta = self._files.enter_context(PendingFile(self.meta_path))
            self._data = self._files.enter_context(PendingFile(self.data_path))
            self._fill_metadata(bytes(_RESERVED_BYTES))
            self._files = self._files.pop_all()

    def __enter__(self) -> "SigmfWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    @property
    def samples(self) -> int:
        return self._bytes // self._frame_bytes

    def write(self, rows: Sequence[np.ndarray]) -> None:
        frames = np.empty((len(rows[0]), len(rows)), _SAMPLE)
        for channel, row in enumerate(rows):
            frames[:, channel] = row
        data = frames.reshape(-1).view(np.uint8).data
        try:
            # With no buffer between, it is known just how much reached the file.
            while len(data) and not self.error:
                written = os.pwrite(self._data.stream.fileno(), data, self._bytes)
                self._bytes += written
                data = data[written:]
        except OSError as error:
            self.error = self._data.named(error)

    def begin_capture(self, lost: int = 0, frequency_hz: Optional[float] = None) -> None:
        """The next sample follows a gap of `lost` samples, or has another centre frequency."""
        self._lost += lost
        last = self._captures[-1]
        if self.error or not (lost or frequency_hz not in (None, last.get("core:frequency"))):
            return
        if last["core:sample_start"] < self.samples:
            if len(self._captures) == _MOST_CAPTURES:
                return
            last = {**last, "core:sample_start": self.samples}
            self._captures.append(last)
        if self._lost:
            last["core:global_index"] = self.samples + self._lost
        if frequency_hz is not None:
            last["core:frequency"] = frequency_hz

    def _metadata(
        self, sample_rate: float, settings: Dict[str, Any], frequency_hz: Optional[float]
    ) -> bytes:
        shared: Dict[str, Any] = (
            {} if frequency_hz is None else {"core:frequency": frequency_hz}
        )
        captures = [c for c in self._captures if c["core:sample_start"] < max(self.samples, 1)]
        if self._lost:
            captures = [{"core:global_index": c["core:sample_start"], **c} for c in captures]
        document = {
            "global": {
                "core:datatype": "cf32_le",
                "core:version": "1.2.0",
                "core:num_channels": self._frame_bytes // _SAMPLE.itemsize,
                "core:sample_rate": sample_rate,
                "core:recorder": f"gr-ostbc {__version__}",
                "core:extensions": [
                    {"name": "ostbc", "version": f"{EXTENSION_VERSION}.0.0", "optional": True}
                ],
                "ostbc:version": EXTENSION_VERSION,
                **{f"ostbc:{key}": value for key, value in settings.items()},
                "ostbc:samples": self.samples,
            },
            "captures": [{"core:sample_start": 0, **shared, **c} for c in captures],
            "annotations": [],
        }
        return (json.dumps(document, indent=2) + "\n").encode()

    def _fill_metadata(self, text: bytes) -> None:
        descriptor, done = self._meta.stream.fileno(), 0
        try:
            while done < len(text):
                done += os.pwrite(descriptor, text[done:], done)
            os.ftruncate(descriptor, done)
        except OSError as error:
            raise self._meta.named(error) from None

    def _cut_data(self, size: int) -> None:
        self._bytes = max(0, size) // self._frame_bytes * self._frame_bytes
        try:
            os.ftruncate(self._data.stream.fileno(), self._bytes)
            os.fsync(self._data.stream.fileno())
        except OSError as error:
            self.error = self.error or self._data.named(error)

    def commit(
        self,
        sample_rate: float,
        settings: Dict[str, Any],
        frequency_hz: Optional[float] = None,
        after_error: bool = False,
    ) -> None:
        """Publishes the samples so far. Writing may go on.

        An `error` is raised, unless `after_error` asks to keep the samples that came before it.
        """
        self._cut_data(self._bytes)
        if self.error and not after_error:
            raise self.error
        if self._is_public:
            self._meta.__exit__()
            self._meta = self._files.enter_context(PendingFile(self.meta_path))
        text = self._metadata(sample_rate, settings, frequency_hz)
        try:
            self._fill_metadata(text)
        except OSError as error:
            if not after_error or error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            self.error = self.error or error
            self._cut_data(self._bytes - len(text) - _SLACK_BYTES)
            self._fill_metadata(self._metadata(sample_rate, settings, frequency_hz))
        if not self._is_public:
            self._data.commit()
            self._is_public = True
        self._meta.commit()
