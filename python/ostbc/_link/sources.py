# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands send: a file, a pipe or datagrams, as the packets of lib/transport."""
import collections
import os
import select
import time
from typing import IO, Any, Callable, Deque, Dict, Iterator, NamedTuple, Optional, Union

from ..ostbc_python import _transport
from . import udp

# While packets wait for the link, and while there is nothing to send.
_BUSY_POLL_S = 0.002
_IDLE_POLL_S = 0.05
# A flood of datagrams must leave time for sending.
_MOST_DATAGRAMS_AT_ONCE = 256


class PacketFormat(NamedTuple):
    packet_bytes: int = 1500
    repair: float = 0.0
    key: Any = None


class Pace:
    """Keeps the line before the link short, since all that waits there is late.

    `begun` counts the bursts that the link has taken.
    """

    def __init__(self, transmitter: Any, begun: Callable[[], int], most_samples: float) -> None:
        self._transmitter = transmitter
        self._begun = begun
        self._most_samples = most_samples
        self._added = 0
        self._waiting: Deque[int] = collections.deque()
        self._samples = 0

    def add(self, packet: bytes) -> None:
        self._added += 1
        self._waiting.append(self._transmitter.burst_samples(len(packet)))
        self._samples += self._waiting[-1]

    def has_room(self) -> bool:
        still_waiting = max(self._added - self._begun(), 0)
        while len(self._waiting) > still_waiting:
            self._samples -= self._waiting.popleft()
        return self._samples < self._most_samples


class FileSource:
    """A file, `rounds` times over; without end if that is None."""

    def __init__(self, file: IO[bytes], form: PacketFormat, rounds: Optional[int]) -> None:
        file.flush()
        self._sender = _transport.file_sender(file.fileno(), *form)
        self.identity: int = self._sender.identity
        self.size: int = self._sender.size
        self.data_packets: int = self._sender.data_packets
        self.packets_per_round: int = self._sender.packets_per_round
        self.total_packets = rounds and rounds * self.packets_per_round

    def packets(self, _: Optional[Pace] = None) -> Iterator[bytes]:
        count = 0
        while count != self.total_packets:
            count += 1
            yield self._sender.next()

    def bytes_in(self, packets: int) -> float:
        """The user's bytes that the first `packets` carry, on average."""
        return packets * self.size / self.packets_per_round

    def status(self) -> Dict[str, Any]:
        return {}


class StreamSource:
    """What arrives on a descriptor, until it ends or `finish` is called."""

    total_packets = None

    def __init__(
        self, name: str, descriptor: int, form: PacketFormat, is_pipe: bool, max_wait_s: float
    ) -> None:
        self.name = name
        self.is_pipe = is_pipe
        self._descriptor = descriptor
        self._sender = _transport.stream_sender(*form, is_pipe, max_wait_s)
        self.identity: int = self._sender.identity
        self._should_finish = False
        self._is_open = True

    def finish(self) -> None:
        """What has been taken in is still sent, and then the end of the stream."""
        self._should_finish = True

    def counters(self) -> Any:
        return self._sender.counters()

    def packets(self, pace: Pace) -> Iterator[Optional[bytes]]:
        """Gives None now and then while there is nothing to send."""
        wait_s = 0.0
        while not self._sender.is_done():
            self._take_in(wait_s)
            packet, wait_s = None, _BUSY_POLL_S
            if pace.has_room():
                packet = self._sender.pull(time.monotonic())
                wait_s = 0.0 if packet else self._sender.next_due_s() - time.monotonic()
            if packet:
                pace.add(packet)
            yield packet

    def _take_in(self, wait_s: float) -> None:
        is_held_back = self.is_pipe and self._sender.has_backlog()
        watched = [self._descriptor] if self._is_open and not is_held_back else []
        if select.select(watched, [], [], min(max(wait_s, 0), _IDLE_POLL_S))[0]:
            self._read()
        if self._should_finish and self._is_open:
            self._is_open = False
            self._sender.finish()

    def _read(self) -> None:
        raise NotImplementedError

    def bytes_in(self, packets: int) -> float:
        sent = self.counters()
        return float(packets * sent.bytes / max(sent.packets, 1))

    def status(self) -> Dict[str, Any]:
        sent = self.counters()
        status = {"bytes_sent": sent.bytes, "capacity_bps": sent.capacity_bps or None}
        if not self.is_pipe:
            status["datagrams_sent"] = sent.datagrams
            status["datagrams_dropped"] = sent.dropped_datagrams
        return status


class PipeSource(StreamSource):
    """Standard input, read no faster than the link carries it."""

    def __init__(self, form: PacketFormat) -> None:
        super().__init__("standard input", 0, form, True, 1.0)
        self._read_bytes = 2 * form.packet_bytes

    def _read(self) -> None:
        try:
            data = os.read(self._descriptor, self._read_bytes)
        except BlockingIOError:
            return
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None
        if data:
            self._sender.push(data, time.monotonic())
        else:
            self.finish()


class UdpSource(StreamSource):
    def __init__(self, listener: udp.Listener, form: PacketFormat, max_wait_s: float) -> None:
        super().__init__(str(listener.address), listener.fileno(), form, False, max_wait_s)
        self._listener = listener
        self._overflowed = 0

    def _read(self) -> None:
        for _ in range(_MOST_DATAGRAMS_AT_ONCE):
            datagram = self._listener.receive()
            if datagram is None:
                break
            self._sender.push(datagram, time.monotonic())
        before, self._overflowed = self._overflowed, self._listener.overflowed()
        self._sender.count_dropped((self._overflowed - before) % 2**32)


Source = Union[FileSource, StreamSource]
