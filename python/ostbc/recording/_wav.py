# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files with I and Q as channels. libsndfile decodes the samples; this finds them,
since recorders often leave the lengths wrong."""
import re
import struct
from typing import Dict, Optional, Tuple

from ..ostbc_python import _recording
from ._bytes import Cursor, Source
from ._samples import MOST_CHANNELS, Contents, Encoding, checked_rate, interleaved

MAGIC = re.compile(rb"(RIFF|RIFX|RF64|BW64)....WAVE", re.DOTALL)

_MOST_CHUNKS = 256
# Of a chunk that we read. The longest, an extensible format, has 40.
_CHUNK_BYTES = 64
_WRAP = 1 << 32
# Programs that cannot know the length write zero, or nearly the largest signed or unsigned one.
_NEARLY = 1 << 16
# Tags that were added after the last chunk, such as ID3's 128 bytes.
_MOST_STRAY_BYTES = 1 << 10
_MOST_TRAILER_BYTES = 1 << 20


def _is_placeholder(size: int) -> bool:
    return size == 0 or any(0 <= limit - size <= _NEARLY for limit in (_WRAP // 2, _WRAP))


def _chunk_header(cursor: Cursor, order: str) -> Optional[Tuple[bytes, int]]:
    header = cursor.read(8)
    if len(header) < 8 or not re.fullmatch(rb"[ -~]{4}", header[:4]):
        return None
    return header[:4], struct.unpack(f"{order}I", header[4:])[0]


def _chunks_before_data(cursor: Cursor, order: str) -> Tuple[Dict[bytes, bytes], int]:
    """The start of each, and the stated size of the data. Leaves the cursor on the data."""
    chunks: Dict[bytes, bytes] = {}
    for _ in range(_MOST_CHUNKS):
        header = _chunk_header(cursor, order)
        if not header:
            break
        name, size = header
        if name == b"data":
            return chunks, size
        chunks.setdefault(name, cursor.peek(min(size, _CHUNK_BYTES)))
        cursor.seek(cursor.position + size)
        # Some programs forget the byte that pads an odd chunk.
        if size % 2 and cursor.peek(1) == b"\0":
            cursor.read(1)
    raise ValueError("the WAV header is damaged or cut short: no data chunk follows it")


def _only_chunks_follow(source: Source, position: int, order: str) -> bool:
    for _ in range(_MOST_CHUNKS):
        cursor = Cursor(source, position)
        if cursor.peek(1) == b"\0":
            cursor.read(1)
        if cursor.position == source.size:
            return True
        header = _chunk_header(cursor, order)
        if not header:
            break
        position = cursor.position + header[1]
    return False


def _true_size(data: Source, stated: int, order: str) -> Optional[int]:
    """Of the samples at the start of `data`. None if they go on to the end of the file."""
    there = data.size or 0
    # The length wraps in a file of over 4 GiB.
    size = stated + max(0, there - stated) // _WRAP * _WRAP
    if _only_chunks_follow(data, size, order):
        return size
    if _is_placeholder(stated) or there - size > _MOST_STRAY_BYTES:
        return None
    return size


def _decoder(format_chunk: bytes, order: str) -> "_recording.wav_decoder":
    if len(format_chunk) < 16:
        raise ValueError("the WAV header is damaged: it has no format chunk before its data")
    tag, channels, rate, _, frame_bytes = struct.unpack_from(f"{order}HHIIH", format_chunk)
    if channels % 2 or not 2 <= channels <= 2 * MOST_CHANNELS:
        raise ValueError(
            f"it has {channels} channel{'s' * (channels != 1)}, but each antenna needs two, I"
            " and Q: record the baseband, not the audio"
        )
    # libsndfile is asked about the encoding alone, so it gets a rate that it cannot object to.
    plain = struct.pack(f"{order}HHII", tag, channels, 1, frame_bytes) + format_chunk[12:]
    plain += bytes(len(plain) % 2)
    body = b"WAVEfmt " + struct.pack(f"{order}I", len(plain)) + plain
    body += b"data" + struct.pack(f"{order}I", frame_bytes) + bytes(frame_bytes)
    magic = b"RIFX" if order == ">" else b"RIFF"
    decoder = _recording.wav_decoder(magic + struct.pack(f"{order}I", len(body)) + body)
    # Some recorders give the size of one value, or none, in place of the frame's.
    if frame_bytes > channels * decoder.value_bytes:
        raise ValueError(
            f"its header gives {frame_bytes} bytes for {channels} values of"
            f" {8 * decoder.value_bytes} bits, so their layout is unknown"
        )
    return decoder


def _frequency_hz(auxi: bytes, file_name: str) -> Optional[float]:
    """SDRuno, SDRangel and SDR# put it after two dates. SDR++ puts it in the name."""
    if len(auxi) >= 36 and 1970 <= struct.unpack_from("<H", auxi)[0] < 3000:
        return float(struct.unpack_from("<I", auxi, 32)[0]) or None
    match = re.search(r"_(\d{1,12})(k?)Hz[^/]*$", file_name)
    return float(match[1]) * (1e3 if match[2] else 1) if match else None


def read(source: Source) -> Contents:
    cursor = Cursor(source)
    magic = cursor.read(12)
    order = ">" if magic.startswith(b"RIFX") else "<"
    (file_size,) = struct.unpack_from(f"{order}I", magic, 4)
    chunks, stated = _chunks_before_data(cursor, order)
    if len(chunks.get(b"ds64", b"")) >= 16 and _is_placeholder(stated):
        file_size, stated = struct.unpack_from("<QQ", chunks[b"ds64"])
    decoder = _decoder(chunks.get(b"fmt ", b""), order)
    (rate,) = struct.unpack_from(f"{order}I", chunks[b"fmt "], 4)
    contents = Contents(
        [], checked_rate(rate), _frequency_hz(chunks.get(b"auxi", b""), source.name)
    )

    data, size, trailer_bytes = source.part(cursor.position), None, 0
    if data.size is not None and data.can_seek:
        size = _true_size(data, stated, order)
        if size is None and not _is_placeholder(stated):
            contents.warn(
                f"{source.name} is longer than its header says; all of it is taken as samples"
            )
    elif not _is_placeholder(stated):
        trailer_bytes = (file_size + 8 - cursor.position - stated) % _WRAP
        trailer_bytes *= trailer_bytes <= _MOST_TRAILER_BYTES
    encoding = Encoding(decoder.value_bytes, decoder.decode)
    contents.tracks.append(
        interleaved(data, encoding, decoder.channels // 2, size, trailer_bytes=trailer_bytes)
    )
    return contents
