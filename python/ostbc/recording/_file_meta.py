# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of GNU Radio's File Meta Sink: segments, each with a serialised dictionary before it.

pmt.deserialize_str allocates whatever lengths a file gives it, so the few fields that are
needed are picked out here.
"""
import math
import re
import struct
from typing import Any, Iterator, NamedTuple, Optional

import numpy as np

from ._bytes import Cursor, Source
from ._samples import Contents, Encoding, Span, checked_rate, interleaved

MAGIC = re.compile(
    rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|cplx|type|size|rx_time|rx_rate|version)"
)

_FIXED_BYTES = 149
_MOST_HEADER_BYTES = 1 << 20
#: A serialised value's first byte, and what follows it.
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TIME = re.compile(rb"\x0c\0\0\0\x02\x0b(.{8})\x04(.{8})", re.DOTALL)
#: By gr_file_types. The sink writes its long as 32 bits.
_TYPES = ("i1", "<i2", "<i4", "<i4", "<i8", "<f4", "<f8")


class _Header(NamedTuple):
    part: np.dtype
    rate: Optional[float]
    whole_s: int
    fraction_s: float
    size: int
    frequency_hz: Optional[float]


def _after(header: bytes, key: str) -> bytes:
    return header.partition(b"\x02" + struct.pack(">H", len(key)) + key.encode())[2]


def _number(header: bytes, key: str) -> Any:
    value = _after(header, key)
    layout = _NUMBERS.get(value[0]) if value else None
    if not layout or len(value) <= struct.calcsize(layout):
        return None
    (number,) = struct.unpack_from(layout, value, 1)
    return number if math.isfinite(number) else None


def _count(header: bytes, key: str, lowest: int, highest: int) -> int:
    value = _number(header, key)
    if not isinstance(value, int) or not lowest <= value <= highest:
        raise ValueError(f"the field {key} of a File Meta Sink header is damaged or missing")
    return value


def _read_header(cursor: Cursor) -> _Header:
    fixed = cursor.read(_FIXED_BYTES)
    if not MAGIC.match(fixed):
        raise ValueError(f"a File Meta Sink header is missing before byte {cursor.position}")
    extras = cursor.read(_count(fixed, "strt", _FIXED_BYTES, _MOST_HEADER_BYTES) - _FIXED_BYTES)
    part = np.dtype(_TYPES[_count(fixed, "type", 0, len(_TYPES) - 1)])
    item_bytes = _count(fixed, "size", 1, 1 << 30)
    # Companion has no complex integers: it writes them as vectors of two.
    if _after(fixed, "cplx")[:1] != b"\0" and item_bytes != 2 * part.itemsize:
        raise ValueError("it holds real values, not complex samples")
    if item_bytes % (2 * part.itemsize):
        raise ValueError(
            f"its items of {item_bytes} bytes are not whole samples of {part.name}"
        )
    time = _TIME.match(_after(fixed, "rx_time"))
    whole_s, fraction_s = struct.unpack(">Qd", time[1] + time[2]) if time else (0, 0.0)
    return _Header(
        part,
        checked_rate(_number(fixed, "rx_rate") or 0),
        whole_s,
        fraction_s,
        _count(fixed, "bytes", 0, 1 << 62),
        _number(extras, "rx_freq"),
    )


def _lost(before: _Header, after: _Header, behind: float) -> float:
    """How many samples later than expected a segment begins; below zero if it is earlier."""
    count = before.size // (2 * before.part.itemsize)
    step_s = after.whole_s - before.whole_s + after.fraction_s - before.fraction_s
    step = step_s * (before.rate or 0)
    # After a decimator, the sink's times advance by a whole multiple of what its rate says.
    if not abs(step) < 1 << 62 or (count and step > count and (step + 0.5) % count < 1):
        return 0
    return step - count - behind


def read(source: Source, detached: Optional[Source] = None) -> Contents:
    """`detached` holds the headers, if they are not among the samples."""
    first = _read_header(Cursor(detached or source))

    def spans(data: Cursor) -> Iterator[Span]:
        headers = Cursor(detached) if detached else data
        before: Optional[_Header] = None
        behind = 0.0
        while len(headers.peek(_FIXED_BYTES)) == _FIXED_BYTES:
            header = _read_header(headers)
            if header.part != first.part or header.rate != first.rate:
                raise ValueError("its sample rate or type changes part of the way through")
            # Any tag begins a segment, but only rx_time brings the time up to date.
            lost = _lost(before, header, behind) if before else 0
            before, behind = header, max(0, -lost)
            # The sink fills the size in when the segment ends, unless it is killed first.
            is_open = header.size == 0 and not MAGIC.match(headers.peek(_FIXED_BYTES))
            size = None if is_open else header.size
            yield Span(size, max(0, round(lost)), header.frequency_hz)

    track = interleaved(source, Encoding.of(first.part), spans=spans)
    return Contents([track], first.rate, first.frequency_hz)
