# SPDX-License-Identifier: GPL-3.0-or-later
"""Pipes, read as their bytes arrive and in constant memory."""
import contextlib
import fcntl
import os
import queue
import select
import threading
from typing import Any, Generic, Iterator, List, Optional, TypeVar

from ._bytes import Reader, Source

T = TypeVar("T")

#: These first bytes are kept, so that they can be read again in another format.
HEAD_BYTES = 8 << 20

_WAIT_S = 0.1
_READ_BYTES = 1 << 18
# With reads of that size 16 MiB, which is four seconds from an RTL-SDR.
_READS_AHEAD = 64
# The most that Linux grants without privileges.
_KERNEL_BUFFER_BYTES = 1 << 20


class ReadAhead(Generic[T]):
    """Runs an iterator on a thread of its own, so that waiting for it can be given up."""

    def __init__(self, items: Iterator[T], depth: int) -> None:
        self.has_ended = False
        self._queue: "queue.Queue[Any]" = queue.Queue(depth)
        threading.Thread(target=self._run, args=[items], daemon=True).start()

    def _run(self, items: Iterator[T]) -> None:
        while not self.has_ended:
            item: Any
            try:
                item = next(items)
            except Exception as error:
                item = error
            while not self.has_ended:
                with contextlib.suppress(queue.Full):
                    self._queue.put(item, timeout=_WAIT_S)
                    break
            if isinstance(item, Exception):
                return

    def take(self, wait: bool = True) -> Optional[T]:
        """None if nothing came within a moment, or if `has_ended`."""
        try:
            item = self._queue.get(wait and not self.has_ended, _WAIT_S)
        except queue.Empty:
            return None
        if not isinstance(item, Exception):
            result: T = item
            return result
        self.close()
        if isinstance(item, StopIteration):
            return None
        raise item

    def close(self) -> None:
        self.has_ended = True


class Pipe:
    """Takes the descriptor over and begins to drain it, so that a writer of several pipes never
    waits on one while the reader waits on another."""

    def __init__(self, descriptor: int, name: str) -> None:
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _KERNEL_BUFFER_BYTES)
        self.source = Source(name, self._reader_at, None, can_seek=False, is_live=True)
        self._head = bytearray()
        self._taken = 0
        self._ends_with_head = False
        self._is_closed = False
        self._chunks = ReadAhead(self._drain(descriptor), _READS_AHEAD)

    def _drain(self, descriptor: int) -> Iterator[bytes]:
        try:
            waiting = select.poll()
            waiting.register(descriptor, select.POLLIN)
            while not self._is_closed:
                if waiting.poll(1000 * _WAIT_S):
                    chunk = os.read(descriptor, _READ_BYTES)
                    if not chunk:
                        return
                    yield chunk
        finally:
            os.close(descriptor)

    def _next(self, count: int) -> bytes:
        chunks: List[bytes] = []
        while count > 0 and not self._chunks.has_ended:
            chunk = self._chunks.take(wait=not chunks)
            if chunk:
                chunks.append(chunk)
                count -= len(chunk)
            elif chunks:
                break
        data = b"".join(chunks)
        if self._taken < HEAD_BYTES:
            self._head += data
        self._taken += len(data)
        return data

    def _reader_at(self, position: int) -> Reader:
        def read(count: int) -> bytes:
            nonlocal position
            data = bytes(self._head[position : position + count])
            while not data and position >= self._taken and not self._is_over():
                data = self._next(count)
                data = data[max(0, len(data) - (self._taken - position)) :]
            position += len(data)
            return data

        return read

    def _is_over(self) -> bool:
        return self._chunks.has_ended or (self._ends_with_head and self._taken >= HEAD_BYTES)

    def end_with_head(self) -> None:
        """From now on, readers get only what can be read again."""
        self._ends_with_head = True

    def close(self) -> None:
        """The head can still be read."""
        self._is_closed = True
        self._chunks.close()
