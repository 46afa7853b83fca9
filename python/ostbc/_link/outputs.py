# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the commands put what they receive. Nothing from the air chooses a name."""
import errno
import os
import select
import socket
import tempfile
import threading
import time
from pathlib import Path
from typing import List, Optional

from .._support.files import PendingFile
from . import udp

_POLL_S = 0.05
# Seven packets of MPEG-TS, as players expect them.
_FILE_DATAGRAM_BYTES = 7 * 188
# About 10 Mbit/s, since UDP would drop a file that came all at once.
_FILE_DATAGRAM_S = 0.001
_MOST_NAMES_LISTED = 10_000


class Output:
    """Drops what it is given. Use it in a `with` block."""

    keeps_every_file = False
    takes_lone_packets = False
    #: A reader gets a stream's data as it comes.
    is_live = False

    def __init__(self, name: str, folder: Optional[Path] = None) -> None:
        self.name = name
        #: Where files are put together.
        self.folder = folder or Path(tempfile.gettempdir())
        #: Set it, and a write that is waiting for its reader gives up.
        self.abandoned = threading.Event()
        #: The last file in which something that was not whole has been kept.
        self.partial: Optional[Path] = None
        self.files: List[str] = []

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def write(self, data: bytes) -> None:
        """The next datagram of a stream, or the next bytes of a pipe."""

    def end_stream(self, is_whole: bool) -> None:
        pass

    def set_aside(self) -> bool:
        """Makes room for another transfer. False if what was written cannot be taken back."""
        return False

    def ends_with(self, is_pipe: bool, heard_the_start: bool) -> bool:
        """Whether the end of such a stream is the end of what is wanted here."""
        return True

    def take_file(self, path: Path) -> None:
        """A whole file in `folder`, which goes after this call unless it is moved."""

    def take_unfinished(self, path: Path) -> None:
        """The same for a file with gaps, at the end of the run."""

    def close(self, is_whole: bool) -> None:
        """The run is over, and something has come."""


class FileOutput(Output):
    """One file, which gets its name only if it is whole."""

    def __init__(self, path: Path) -> None:
        self._pending = PendingFile(path)
        super().__init__(str(path), self._pending.temporary.parent)

    def __exit__(self, *_: object) -> None:
        self._pending.__exit__()

    def write(self, data: bytes) -> None:
        self._pending.stream.write(data)

    def set_aside(self) -> bool:
        if self._pending.stream.tell():
            self.close(is_whole=False)
            self._pending.__exit__()
            self._pending = PendingFile(self._pending.path)
        return True

    def ends_with(self, is_pipe: bool, heard_the_start: bool) -> bool:
        return heard_the_start

    def take_file(self, path: Path) -> None:
        self._pending.adopt(path)

    def take_unfinished(self, path: Path) -> None:
        self._pending.adopt(path)

    def close(self, is_whole: bool) -> None:
        if is_whole:
            self._pending.commit()
        else:
            self.partial = self._pending.keep_as_partial()


class FolderOutput(Output):
    """Every whole file, and every stream as a file of its own."""

    keeps_every_file = True

    def __init__(self, folder: Path) -> None:
        super().__init__(str(folder), folder)
        self._pending: Optional[PendingFile] = None

    def __exit__(self, *_: object) -> None:
        if self._pending:
            self._pending.__exit__()

    def write(self, data: bytes) -> None:
        if not self._pending:
            now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
            self._pending = PendingFile(self.folder / f"{now}-stream-{os.urandom(4).hex()}.bin")
        self._pending.stream.write(data)

    def end_stream(self, is_whole: bool) -> None:
        pending, self._pending = self._pending, None
        if not (pending and pending.path):
            return
        with pending:
            if is_whole:
                pending.commit()
                self.take_file(pending.path)
            else:
                self.partial = pending.keep_as_partial()

    def ends_with(self, is_pipe: bool, heard_the_start: bool) -> bool:
        return False

    def take_file(self, path: Path) -> None:
        if len(self.files) < _MOST_NAMES_LISTED:
            self.files.append(str(path))


class PipeOutput(Output):
    """An open descriptor; or else the named pipe or device `name`, opened when data comes."""

    is_live = True

    def __init__(self, name: str, descriptor: Optional[int] = None) -> None:
        super().__init__(name)
        if descriptor is None and not os.access(name, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), name)
        self._descriptor = descriptor

    def __exit__(self, *_: object) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _opened(self) -> int:
        while self._descriptor is None:
            try:
                self._descriptor = os.open(self.name, os.O_WRONLY | os.O_NONBLOCK)
            except OSError as error:
                has_no_reader = error.errno == errno.ENXIO and Path(self.name).is_fifo()
                if not has_no_reader or self.abandoned.wait(_POLL_S):
                    raise
        return self._descriptor

    def write(self, data: bytes) -> None:
        descriptor, rest = self._opened(), memoryview(data)
        while rest and not self.abandoned.is_set():
            # A pipe that has room takes this much without blocking.
            if select.select([], [descriptor], [], _POLL_S)[1]:
                rest = rest[os.write(descriptor, rest[: select.PIPE_BUF]) :]

    def take_file(self, path: Path) -> None:
        self._opened()
        with open(path, "rb") as file:
            while not self.abandoned.is_set() and (block := file.read(1 << 16)):
                self.write(block)


class UdpOutput(Output):
    takes_lone_packets = True
    is_live = True

    def __init__(self, address: udp.Address) -> None:
        if not address.port:
            raise ValueError(f"nothing can be sent to {address}: give a port above 0")
        super().__init__(str(address))
        self._address = address
        # Not connected, so that it is no error if the player starts later.
        self._socket = socket.socket(address.family, socket.SOCK_DGRAM)

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendto(data, self._address.socket_address)
        except OSError as error:
            # One datagram that is too long for UDP, or a cable that is out, ends no stream.
            raise UnsentDatagram(f"{self.name}: {error.strerror}") from None

    def ends_with(self, is_pipe: bool, heard_the_start: bool) -> bool:
        return is_pipe

    def take_file(self, path: Path) -> None:
        with open(path, "rb") as file:
            while block := file.read(_FILE_DATAGRAM_BYTES):
                self._socket.sendto(block, self._address.socket_address)
                if self.abandoned.wait(_FILE_DATAGRAM_S):
                    return


class UnsentDatagram(Exception):
    pass
