# SPDX-License-Identifier: GPL-3.0-or-later
"""From received packets to an output, through lib/transport."""
import dataclasses
import errno
import queue
import threading
import time
from typing import Any, Callable, Dict, Optional, Tuple

from ..ostbc_python import _transport
from .outputs import Output, UnsentDatagram
from .statistics import LossLedger

#: Of file transfer version 1, which has the shortest header.
HEADER_BYTES = 25
MOST_PACKET_BYTES = 8192

# They wait here while a group is repaired, a digest is checked, or the output's reader is slow.
_MOST_PACKETS_QUEUED = 2048
_TICK_S = 0.02
_MOST_GAPS_LISTED = 10_000


@dataclasses.dataclass
class StreamTotals:
    """Of the streams that have gone to the output. The packets counted are data packets."""

    streams: int = 0
    bytes: int = 0
    is_pipe: bool = False
    has_ended: bool = False
    missed_packets: int = 0
    lost_packets: int = 0
    unsent_datagrams: int = 0
    unsent_cause: str = ""

    def add(self, report: Any) -> None:
        self.streams += 1
        self.is_pipe |= report.is_pipe
        self.has_ended = report.has_ended
        self.missed_packets += report.missed_packets
        self.lost_packets += report.lost_packets


def _is_whole(stream: Any) -> bool:
    """Datagrams may be joined and left at any time. A pipe has a start and an end."""
    has_both_ends = stream.has_ended and not stream.missed_packets
    return not stream.lost_packets and (has_both_ends or not stream.is_pipe)


class Reception:
    """Within a `with` block, takes packets from any thread, and works on them in its own.

    `accept` never raises: see `error`. Call `settle` after the last packet. `only` is the
    identity of a source in this process: it is heard from its start, and all else is refused.
    """

    def __init__(
        self,
        output: Output,
        key: Any = None,
        only: Optional[int] = None,
        max_wait_s: float = 1.0,
    ) -> None:
        hears_the_start = only is not None
        self.output = output
        #: In seconds. A count of samples makes the result independent of the computer's load.
        self.clock: Callable[[], float] = time.monotonic
        self.error: Optional[Exception] = None
        #: All that the output is waiting for has come.
        self.complete = False
        self.ledger = LossLedger()
        self.stream = StreamTotals()
        self._file_bytes: Optional[int] = None
        self._hears_the_start = hears_the_start
        self._is_in_stream = False
        self._receiver = _transport.receiver(
            self,
            output.folder,
            key,
            keeps_every_file=output.keeps_every_file,
            hears_the_start=hears_the_start,
            takes_lone_packets=output.takes_lone_packets or hears_the_start,
            max_wait_s=max_wait_s,
            only=only,
        )
        self.counters = self._receiver.counters()
        self._queue: "queue.SimpleQueue[Optional[Tuple[bytes, float, int]]]"
        self._queue = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> "Reception":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.abandon()
        self._drain()
        # It refers to this object, so only this frees it and removes its unfinished files.
        del self._receiver

    def abandon(self) -> None:
        """Nothing waits for the output any longer."""
        self.output.abandoned.set()

    def accept(self, packet: bytes, restarts: int = 0) -> None:
        """`restarts` is the number of holes in the samples before this packet."""
        while self._queue.qsize() >= _MOST_PACKETS_QUEUED:
            if self.output.abandoned.wait(_TICK_S / 4):
                return
        self._queue.put((packet, self.clock(), restarts))

    def _drain(self) -> None:
        self._queue.put(None)
        self._thread.join()

    def _work(self) -> None:
        while True:
            try:
                entry = self._queue.get(timeout=_TICK_S)
            except queue.Empty:
                self._guarded(lambda: self._receiver.advance(self.clock()))
                continue
            if entry is None:
                return self._guarded(self._receiver.finish)
            self._guarded(self._take, *entry)

    def _guarded(self, step: Callable[..., None], *arguments: Any) -> None:
        if self.error or self.output.abandoned.is_set():
            return
        try:
            step(*arguments)
            self.counters = self._receiver.counters()
        except OSError as error:
            self.error = OSError(error.errno, error.strerror, self.output.name)
        except Exception as error:
            self.error = error.with_traceback(None)

    def _take(self, packet: bytes, time_s: float, restarts: int) -> None:
        self._receiver.accept(packet, time_s)
        now = self._receiver.counters()
        if now.packets > self.counters.packets:
            self.ledger.add(now.lost_packets, restarts)
        # From the air such a file may be a stray, but here it is known to be the one wanted.
        if self._hears_the_start and self._receiver.without_room():
            raise OSError(errno.ENOSPC, now.refusal)

    # lib/transport calls the next three.

    def on_file(self, file: Any) -> None:
        if self.complete:
            return
        if self.output.set_aside():
            self.stream, self._is_in_stream = StreamTotals(), False
        self.output.take_file(file.path)
        self._file_bytes = (self._file_bytes or 0) + file.size
        self.complete = not self.output.keeps_every_file

    def on_datagram(self, data: bytes) -> None:
        if self.complete:
            return
        self._begin_stream()
        self.stream.bytes += len(data)
        try:
            self.output.write(data)
        except UnsentDatagram as cause:
            self.stream.unsent_datagrams += 1
            self.stream.unsent_cause = str(cause)

    def on_stream_end(self, report: Any) -> None:
        is_stray = not self._is_in_stream and (report.missed_packets or not report.has_ended)
        if self.complete or is_stray:
            return
        self._begin_stream()
        self._is_in_stream = False
        self.stream.add(report)
        self.output.end_stream(_is_whole(report))
        self.complete = (
            report.has_ended
            and self.output.ends_with(report.is_pipe, not report.missed_packets)
            and (_is_whole(report) or not self.counters.incomplete_files)
        )

    def _begin_stream(self) -> None:
        if not self._is_in_stream and self.output.set_aside():
            self.stream = StreamTotals()
        self._is_in_stream = True

    def has_live_data(self) -> bool:
        """Whether stopping now is a normal end, and not the loss of a file."""
        return bool(self.stream.bytes) or self.output.keeps_every_file

    def status(self) -> Dict[str, Any]:
        now = self.counters
        has_repair = now.repair_to_spare + now.loss_before_repair > 0
        return {
            "packets_repaired": now.repaired_packets,
            "loss_before_repair": now.loss_before_repair,
            "loss_after_repair": now.loss_after_repair,
            "repair_to_spare": now.repair_to_spare if has_repair else None,
            "datagrams_received": now.datagrams,
            "files_received": now.files,
            "incomplete_files": now.incomplete_files,
            "forged_packets": now.forged_packets,
            "replayed_packets": now.replayed_packets,
            "unchecked_packets": now.unchecked_packets,
        }

    def settle(self, sent: Any = None, was_stopped: bool = False) -> Dict[str, Any]:
        """Gives the output its name if it is whole; otherwise keeps it as NAME.partial.

        `sent` has the counters of a stream's sender in this process. `was_stopped` says that
        the user ended the run.
        """
        self._drain()
        if self.error:
            raise self.error
        document = {
            **self.status(),
            "intact": False,
            "bytes": None,
            "missing_bytes": None,
            "missing_ranges": [],
            "foreign_packets": self.counters.foreign_packets,
            "refusal": self.counters.refusal,
        }
        unfinished = self._receiver.best_unfinished(_MOST_GAPS_LISTED)
        if self.output.keeps_every_file:
            document.update(self._settle_folder(sent))
        elif self._file_bytes is not None:
            # In a pipe, a stream's bytes may have gone before the file's.
            is_mixed = bool(self.stream.bytes)
            document.update(intact=not is_mixed, bytes=self._file_bytes, missing_bytes=0)
            self.output.close(is_whole=True)
        elif unfinished and not self.complete and self._is_further_than_stream(unfinished):
            document.update(self._settle_unfinished(unfinished))
        elif self.stream.streams or sent:
            document.update(self._settle_stream(sent, was_stopped))
        if self.stream.streams or self.stream.bytes or sent:
            document["stream"] = dataclasses.asdict(self.stream)
        return {**document, "partial_file": self.output.partial and str(self.output.partial)}

    def _is_further_than_stream(self, file: Any) -> bool:
        return bool(file.size - file.missing_bytes >= self.stream.bytes)

    def _settle_unfinished(self, file: Any) -> Dict[str, Any]:
        self.output.set_aside()
        self.stream = StreamTotals()
        self.output.take_unfinished(file.path)
        self.output.close(is_whole=False)
        return {
            "bytes": file.size,
            "missing_bytes": file.missing_bytes,
            "missing_ranges": file.missing_ranges,
            "loss_after_repair": file.missing_bytes / max(file.size, 1),
        }

    def _has_all(self, sent: Any) -> bool:
        arrived = (self.stream.bytes, self.counters.datagrams)
        return arrived == (sent.bytes, sent.datagrams) and not sent.dropped_datagrams

    def _settle_stream(self, sent: Any, was_stopped: bool) -> Dict[str, Any]:
        stream = self.stream
        if sent:
            is_whole = self._has_all(sent)
        else:
            # A reader that was fed live has had all that the user waited for.
            is_cut_by_user = was_stopped and self.output.is_live
            is_whole = _is_whole(
                dataclasses.replace(stream, has_ended=stream.has_ended or is_cut_by_user)
            ) and not (stream.is_pipe and stream.streams > 1)
        # Silence on a socket is no reason to empty a file.
        if stream.bytes or (stream.is_pipe and is_whole):
            self.output.close(is_whole)
        return {
            "intact": is_whole and not stream.unsent_datagrams,
            "bytes": stream.bytes,
            "missing_bytes": sent.bytes - stream.bytes if sent else None,
        }

    def _settle_folder(self, sent: Any) -> Dict[str, Any]:
        has_lost = self.counters.incomplete_files or self.output.partial
        return {
            "intact": self._has_all(sent) if sent else bool(self.output.files and not has_lost),
            "bytes": (self._file_bytes or 0) + self.stream.bytes,
            "files": self.output.files,
        }
