# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from a file, a pipe, a member of an archive or a decompressor, read in one way."""
import contextlib
import os
import stat
import weakref
import zlib
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple, Optional

#: Takes a count, and gives about so many bytes: fewer if no more wait, and none at the end.
Reader = Callable[[int], bytes]

# Noise hardly compresses, and a clean signal with pauses by ten or so. Deflate packs zeros by a
# thousand. The allowance lets any small file through, and unpacks in a tenth of a second.
MOST_COMPRESSION = 100
UNPACKING_ALLOWANCE_BYTES = 32 << 20

_STEP_BYTES = 1 << 18
_PACKED_STEP_BYTES = 1 << 13


class Source(NamedTuple):
    """Bytes that can be read from any position, and more than once."""

    name: str
    reader_at: Callable[[int], Reader]
    #: None if only reading to the end would tell.
    size: Optional[int]
    #: Whether starting at a late position is as quick as starting at the first.
    can_seek: bool = True
    #: A pipe. Only its first bytes can be read again.
    is_live: bool = False

    def part(self, first: int, size: Optional[int] = None) -> "Source":
        """So many bytes from `first` on, or as many of them as there are."""
        if self.size is not None:
            there = max(0, self.size - first)
            size = there if size is None else min(size, there)

        def reader_at(position: int) -> Reader:
            cursor = Cursor(self, first + position)
            if size is None:
                return cursor.read_some
            end = first + size
            return lambda count: cursor.read_some(min(count, end - cursor.position))

        return self._replace(reader_at=reader_at, size=size)

    def head(self, count: int) -> bytes:
        return Cursor(self).read(count)


class Cursor:
    """A position in a source. Its `read`, `seek` and `tell` are those of a file."""

    def __init__(self, source: Source, position: int = 0) -> None:
        self.position = position
        self._source = source
        self._reader: Optional[Reader] = None
        self._ahead = b""

    def _fetch(self, count: int) -> bytes:
        self._reader = self._reader or self._source.reader_at(self.position)
        return self._reader(count)

    def read_some(self, count: int) -> bytes:
        """Up to `count` bytes, without waiting for more than the first."""
        if count <= 0:
            return b""
        data = self._ahead or self._fetch(count)
        data, self._ahead = data[:count], data[count:]
        self.position += len(data)
        return data

    def peek(self, count: int) -> bytes:
        while len(self._ahead) < count:
            more = self._fetch(min(count - len(self._ahead), 4 * _STEP_BYTES))
            if not more:
                break
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int = -1) -> bytes:
        if count < 0:
            count = (self._source.size or 0) - self.position
        parts = []
        while part := self.read_some(min(count, 4 * _STEP_BYTES)):
            parts.append(part)
            count -= len(part)
        return b"".join(parts)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        target = offset + (0, self.position, self._source.size or 0)[whence]
        if target < 0:
            raise ValueError("it is damaged: it points to before its own start")
        if self._source.can_seek or target < self.position or not self._reader:
            self._reader, self._ahead = None, b""
        else:
            while self.read_some(min(target - self.position, _STEP_BYTES)):
                pass
        self.position = target
        return target

    def tell(self) -> int:
        return self.position

    def seekable(self) -> bool:
        return True


class _OpenFile:
    def __init__(self, descriptor: int, name: str) -> None:
        self.status = os.fstat(descriptor)
        self._descriptor = descriptor
        self._name = name
        weakref.finalize(self, os.close, descriptor)

    def reader_at(self, position: int) -> Reader:
        def read(count: int) -> bytes:
            nonlocal position
            if position >= self.status.st_size:
                return b""
            try:
                data = os.pread(self._descriptor, count, position)
            except OSError as error:
                raise OSError(error.errno, error.strerror, self._name) from None
            position += len(data)
            return data

        return read


def open_descriptor(descriptor: int, name: str) -> Source:
    """Of a plain file. The source closes the descriptor when it is no longer used."""
    file = _OpenFile(descriptor, name)
    return Source(name, file.reader_at, file.status.st_size)


def open_file(path: Path) -> Source:
    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError(f"{path} is not a plain file")
    return open_descriptor(os.open(path, os.O_RDONLY), str(path))


@contextlib.contextmanager
def naming(name: object) -> Iterator[None]:
    """Puts the name of a file before the errors that its contents cause."""
    try:
        yield
    except ValueError as error:
        if str(error).startswith((f"{name}:", f"{name} ", f"{name}(")):
            raise
        raise ValueError(f"{name}: {error}") from None


def refuse_bomb(unpacked: int, packed: int) -> None:
    if unpacked > UNPACKING_ALLOWANCE_BYTES + MOST_COMPRESSION * packed:
        raise ValueError(
            f"it unpacks to over {MOST_COMPRESSION} times its size, which no radio's samples"
            " do; if you trust it, save it without compression"
        )


class Inflater:
    """Reads a deflated stream, as gzip.open reads its own kind."""

    def __init__(self, packed: Cursor, has_header: bool = True) -> None:
        self._packed = packed
        self._state = zlib.decompressobj(zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS)

    def read(self, count: int) -> bytes:
        while not self._state.eof:
            packed = self._state.unconsumed_tail or self._packed.read_some(1 << 14)
            data = self._state.decompress(packed, count)
            if data or not packed:
                return data
        return b""


class _PackedCursor(Cursor):
    """Keeps a decompressor from reading far ahead, which would pass for a low compression."""

    def read(self, count: int = -1) -> bytes:
        return super().read(min(count, _PACKED_STEP_BYTES))


def unpacked(packed: Source, unpacker: Callable[[Any], Any]) -> Source:
    """`unpacker` takes the packed bytes as a file, and gives a file of the unpacked ones."""

    def reader_at(position: int) -> Reader:
        cursor = _PackedCursor(packed)
        stream, done = unpacker(cursor), 0

        def read(count: int) -> bytes:
            nonlocal done
            with _as_damage():
                data: bytes = stream.read(count)
            done += len(data)
            refuse_bomb(done, cursor.position)
            return data

        while done < position and read(min(position - done, _STEP_BYTES)):
            pass
        return read

    return Source(packed.name, reader_at, None, False, packed.is_live)


@contextlib.contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    # Each decompressor has errors of its own, and some are OSErrors with no number.
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise ValueError(f"its compressed data is damaged or cut short: {error}") from None
