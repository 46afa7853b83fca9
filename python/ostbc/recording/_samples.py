# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of samples in the formats that people have, read as complex floats."""
import re
import stat
from pathlib import Path
from typing import Any, Dict, List, NamedTuple, Optional

import numpy as np

MOST_CHANNELS = 64

_TYPES = {
    "cf32": "f4",
    "cf64": "f8",
    "ci32": "i4",
    "ci16": "i2",
    "ci8": "i1",
    "cu16": "u2",
    "cu8": "u1",
}
# UHD's names, and file extensions in common use.
_ALIASES = {
    **dict.fromkeys(["fc32", "float", "cfile", "complex"], "cf32"),
    **dict.fromkeys(["fc64", "double"], "cf64"),
    **dict.fromkeys(["sc16", "cs16", "short"], "ci16"),
    **dict.fromkeys(["sc8", "cs8"], "ci8"),
}


def sample_format(name: str) -> np.dtype:
    """The type of I and of Q, for a name such as ci16_le or sc16."""
    match = re.fullmatch(r"(.*?)(?:_(le|be))?", name.strip().lower(), re.DOTALL)
    kind, order = match.groups() if match else ("", "")
    kind = _ALIASES.get(kind, kind)
    if kind not in _TYPES:
        raise ValueError(
            f"unknown sample format {name!r:.40}; it must be complex: {', '.join(_TYPES)}, with"
            " _le or _be"
        )
    return np.dtype((">" if order == "be" else "<") + _TYPES[kind])


def guess_format(path: Path) -> np.dtype:
    """From the extension; otherwise cf32, if the contents look like it."""
    extension = path.suffix[1:].lower()
    if extension in _TYPES or extension in _ALIASES:
        return sample_format(extension)
    samples = SampleFile(path, sample_format("cf32")).read(0, 1 << 16).view(np.float32)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(samples[samples != 0])
        if len(sizes) and np.mean((sizes > 1e-20) & (sizes < 1e10)) < 0.9:
            raise ValueError(
                f"{path} does not look like cf32 samples; give --format (ci16 for UHD's"
                " default, short)"
            )
    return sample_format("cf32")


class SampleFile:
    """One file of `channels` interleaved channels."""

    def __init__(
        self,
        path: Path,
        part: np.dtype,
        channels: int = 1,
        header_bytes: int = 0,
        trailing_bytes: int = 0,
    ) -> None:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ValueError(f"{path} is not a plain file")
        self.path = path
        self.channels = channels
        self._part = part
        self._header_bytes = header_bytes
        self._frame_bytes = 2 * channels * part.itemsize
        self.samples, self.stray_bytes = divmod(
            max(0, status.st_size - header_bytes - trailing_bytes), self._frame_bytes
        )

    def read(self, first: int, count: int) -> np.ndarray:
        """(samples, channels) of complex64, integers scaled to +-1; fewer at the end."""
        with open(self.path, "rb") as stream:
            stream.seek(self._header_bytes + first * self._frame_bytes)
            raw = stream.read(max(0, min(count, self.samples - first)) * self._frame_bytes)
        parts = np.frombuffer(
            raw, self._part, len(raw) // self._frame_bytes * 2 * self.channels
        )
        with np.errstate(over="ignore", invalid="ignore"):
            values = parts.astype(np.float32, copy=False)
        if self._part.kind != "f":
            full_scale = 2.0 ** (8 * self._part.itemsize - 1) - 0.5
            centre = full_scale if self._part.kind == "u" else 0
            values = (values - np.float32(centre)) / np.float32(full_scale)
        return values.view(np.complex64).reshape(-1, self.channels)


class Recording(NamedTuple):
    files: List[SampleFile]
    sample_rate: Optional[float]
    #: The modem's settings, if the recording is ours. They come from a file: check before use.
    settings: Dict[str, Any]

    @property
    def channels(self) -> int:
        return sum(file.channels for file in self.files)

    @property
    def samples(self) -> int:
        return min(file.samples for file in self.files)

    def read(self, first: int, count: int) -> List[np.ndarray]:
        """A row for each channel."""
        parts = [file.read(first, count) for file in self.files]
        length = min(map(len, parts))
        return [row for part in parts for row in part[:length].T]

    def damage(self) -> Optional[str]:
        """What shows that it was cut short."""
        if len({file.samples for file in self.files}) > 1:
            return "the files differ in length, so only their common part is used"
        if any(file.stray_bytes for file in self.files):
            return "the recording is truncated: it ends in the middle of a sample"
        expected = self.settings.get("samples")
        if isinstance(expected, int) and expected > self.samples:
            return f"the recording is truncated: it has {self.samples} of {expected} samples"
        return None
