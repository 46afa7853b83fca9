# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets that may arrive in any order, twice, or not at all.

Every packet describes the whole file, so any of them can open a transfer. docs/frame.md has
the format. No name is sent: nothing from the air decides where data is written.
"""
import errno
import hashlib
import os
import shutil
import struct
from typing import IO, Iterator, List, NamedTuple, Optional, Tuple

import numpy as np

from .._support.files import PendingFile, size_of

VERSION = 1
MOST_FILE_BYTES = 1 << 36
MOST_PACKETS = 1 << 27
MOST_PACKET_BYTES = 8192

_MAGIC = b"OF"
_HEADER = struct.Struct(">2sB8sQHI")
HEADER_BYTES = _HEADER.size


class _Description(NamedTuple):
    digest: bytes
    size: int
    piece_bytes: int

    @property
    def pieces(self) -> int:
        return max(1, -(-self.size // self.piece_bytes))

    def is_within_limits(self) -> bool:
        return (
            self.size <= MOST_FILE_BYTES
            and self.piece_bytes > 0
            and self.pieces <= MOST_PACKETS
        )


def _digest(stream: IO[bytes]) -> bytes:
    stream.seek(0)
    digest = hashlib.sha256()
    while block := stream.read(1 << 20):
        digest.update(block)
    return digest.digest()[:8]


def position_of(packet: bytes) -> Tuple[int, int, int]:
    """Of a packet that a FileReceiver has taken: its index, its file's count, and its bytes."""
    _, _, digest, size, piece_bytes, index = _HEADER.unpack_from(packet)
    return index, _Description(digest, size, piece_bytes).pieces, len(packet) - HEADER_BYTES


class FileSender:
    def __init__(self, stream: IO[bytes], packet_bytes: int) -> None:
        self._stream = stream
        self.size = size_of(stream)
        unchecked = _Description(b"", self.size, packet_bytes - HEADER_BYTES)
        if not unchecked.is_within_limits():
            raise ValueError(
                f"the file is over the limit of {MOST_FILE_BYTES >> 30} GiB or"
                f" {MOST_PACKETS} packets"
            )
        self._file = unchecked._replace(digest=_digest(stream))
        self.packet_count = self._file.pieces

    def packet(self, index: int) -> bytes:
        offset = index * self._file.piece_bytes
        length = min(self._file.piece_bytes, self.size - offset)
        piece = os.pread(self._stream.fileno(), length, offset)
        if len(piece) != length:
            raise RuntimeError("the file shrank while it was being sent")
        return _HEADER.pack(_MAGIC, VERSION, *self._file, index) + piece

    def packets(self, rounds: int = 1) -> Iterator[bytes]:
        for _ in range(rounds):
            yield from map(self.packet, range(self.packet_count))


class FileReceiver:
    """Assembles the first file that it hears of. `accept` never raises: see `error`."""

    def __init__(self, output: PendingFile) -> None:
        self.bytes_received = 0
        self.packets_received = 0
        self.foreign_packets = 0
        self.refusal = ""
        self.error: Optional[OSError] = None
        self._output = output
        self._file: Optional[_Description] = None
        self._have = bytearray()

    @property
    def size(self) -> Optional[int]:
        return self._file.size if self._file else None

    @property
    def complete(self) -> bool:
        return self._file is not None and self.packets_received == self._file.pieces

    def accept(self, packet: bytes) -> None:
        try:
            self._store(packet)
        except ValueError as refusal:
            self.foreign_packets += 1
            self.refusal = str(refusal)
        except OSError as error:
            self.error = self._output.named(error)

    def _store(self, packet: bytes) -> None:
        if packet[:2] == _MAGIC and packet[2:3] > bytes([VERSION]):
            raise ValueError(f"file transfer version {packet[2]} is newer than this program's")
        if len(packet) < HEADER_BYTES or packet[:3] != _MAGIC + bytes([VERSION]):
            raise ValueError("not part of a file transfer")
        _, _, digest, size, piece_bytes, index = _HEADER.unpack_from(packet)
        file, piece = _Description(digest, size, piece_bytes), packet[HEADER_BYTES:]
        if not file.is_within_limits():
            raise ValueError(
                f"a file of {size} bytes in pieces of {piece_bytes} is past the limits"
            )
        offset = index * piece_bytes
        if index >= file.pieces or len(piece) != min(piece_bytes, size - offset):
            raise ValueError("a piece does not fit its file")
        if self._file is None:
            if size > shutil.disk_usage(self._output.temporary).free:
                raise OSError(errno.ENOSPC, f"there is no room for a file of {size} bytes")
            self._output.stream.truncate(size)
            self._file, self._have = file, bytearray(file.pieces // 8 + 1)
        if file != self._file:
            raise ValueError("part of another file")
        if self._have[index // 8] >> index % 8 & 1:
            return
        if os.pwrite(self._output.stream.fileno(), piece, offset) != len(piece):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._have[index // 8] |= 1 << index % 8
        self.packets_received += 1
        self.bytes_received += len(piece)

    def is_intact(self) -> bool:
        """Whether every piece is there, and the whole has the sender's digest."""
        return (
            self._file is not None
            and self.complete
            and _digest(self._output.stream) == self._file.digest
        )

    def missing(self) -> Iterator[Tuple[int, int]]:
        """The first and last byte of each gap."""
        if self._file is None:
            return
        step, gap_start = 1 << 16, None
        for first in range(0, len(self._have), step):
            bits = np.unpackbits(
                np.frombuffer(self._have[first : first + step], np.uint8), bitorder="little"
            )
            bits[self._file.pieces - 8 * first :] = 1
            edges: List[int] = np.flatnonzero(
                np.diff(bits, prepend=np.uint8(gap_start is None))
            ).tolist()
            for edge in edges:
                byte = min((8 * first + edge) * self._file.piece_bytes, self._file.size)
                if gap_start is not None:
                    yield gap_start, byte - 1
                gap_start = byte if gap_start is None else None
