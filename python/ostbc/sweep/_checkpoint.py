# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished batches of a sweep, a line each, appended as they come.

The first line is "ostbc-ber-checkpoint VERSION". Every other one holds an experiment's key, a
batch's index, its counts and a CRC-32, so a line that a crash has torn is just run again.
"""
import fcntl
import os
import stat
import zlib
from pathlib import Path
from typing import IO, Container, Iterator, Optional, Tuple

from ._batch import Counts

_MAGIC = b"ostbc-ber-checkpoint"
_VERSION = 1
_HEADER = b"%s %d\n" % (_MAGIC, _VERSION)
_LONGEST_LINE = 256


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


class Checkpoint:
    """With no path it keeps nothing."""

    def __init__(self, path: Optional[Path]) -> None:
        self.path = path
        self._serves_others = False
        self._file: Optional[IO[bytes]] = None
        if path:
            if path.exists() and not stat.S_ISREG(path.stat().st_mode):
                raise ValueError(f"the checkpoint {path} is not a plain file")
            self._file = open(path, "a+b")
            try:
                self._claim(self._file)
            except BaseException as error:
                if isinstance(error, OSError) and path.stat().st_size == 0:
                    path.unlink()
                self._file.close()
                raise

    def _claim(self, file: IO[bytes]) -> None:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RuntimeError(f"another sweep is using the checkpoint {self.path}") from None
        file.seek(0)
        header = file.readline(_LONGEST_LINE)
        if not header:
            return self._append(file, _HEADER)
        words = header.removeprefix(b"\xef\xbb\xbf").split()
        if len(words) != 2 or words[0] != _MAGIC or not words[1].isdigit():
            raise ValueError(f"{self.path} is not a checkpoint of ostbc ber; it was left alone")
        if int(words[1]) > _VERSION:
            raise ValueError(f"the checkpoint {self.path} needs a newer version of gr-ostbc")
        file.seek(-1, os.SEEK_END)
        if file.read(1) != b"\n":
            self._append(file, b"\n")

    def _append(self, file: IO[bytes], text: bytes) -> None:
        try:
            while text:
                text = text[os.write(file.fileno(), text) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            if self.path and os.fstat(self._file.fileno()).st_size == len(_HEADER):
                self.path.unlink(missing_ok=True)
            self._file.close()

    def batches(self, keys: Container[str]) -> Iterator[Tuple[str, int, Counts]]:
        if not self._file:
            return
        self._file.seek(0)
        while line := self._file.readline(_LONGEST_LINE):
            text, _, checksum = line.strip().rpartition(b" ")
            words = text.decode("ascii", "replace").split()
            if checksum != _checksum(text) or len(words) != 2 + len(Counts._fields):
                continue
            if words[0] in keys:
                yield words[0], int(words[1]), Counts(*map(int, words[2:]))
            else:
                self._serves_others = True

    def add(self, key: str, index: int, counts: Counts) -> None:
        if self._file:
            text = " ".join(map(str, (key, index, *counts))).encode()
            self._append(self._file, b"%s %s\n" % (text, _checksum(text)))

    def discard(self) -> None:
        """Removes the file, unless it also holds the work of a sweep with other settings."""
        if self.path and not self._serves_others:
            self.path.unlink(missing_ok=True)
