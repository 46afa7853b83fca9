# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading SigMF: recordings, collections of them, and archives of either."""
import hashlib
import os
import posixpath
import re
from pathlib import Path
from typing import Any, Callable, Dict, Iterator, List, NamedTuple, Optional, Sequence, Tuple

from . import _metadata
from ._bytes import Cursor, Source, naming, open_file
from ._formats import sample_format
from ._metadata import number, objects_in
from ._samples import MOST_CHANNELS, Contents, Encoding, Span, as_antennas, interleaved

EXTENSION_VERSION = 1

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"

_MOST_INDEX = 2**63

#: Opens the file of that name in one folder, whatever its letter case.
Folder = Callable[[str], Source]


def _base(name: str) -> str:
    return name[: -len(META)] if name.lower().endswith((META, DATA)) else name


def pair_to_write(path: Path) -> Tuple[Path, Path]:
    """The metadata and data files that `path` names: either of them, or their base name."""
    return Path(_base(str(path)) + META), Path(_base(str(path)) + DATA)


def in_any_case(path: Path) -> Path:
    if not os.path.exists(path) and os.path.isdir(path.parent):
        for name in sorted(os.listdir(path.parent)):
            if name.lower() == path.name.lower():
                return path.with_name(name)
    return path


def metadata_path(path: Path) -> Optional[Path]:
    """If `path` names a SigMF recording."""
    meta = in_any_case(pair_to_write(path)[0])
    return meta if _base(str(path)) != str(path) or os.path.exists(meta) else None


def _file_name(name: Any, key: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"(?!\.+$)[^/\\\0]{1,255}", name):
        raise ValueError(f"{key} must be the name of a file in the same folder")
    return name


def _as_written(value: Any) -> Any:
    """Programs that have one type of number save 2 as 2.0, and some save it as "2"."""
    if isinstance(value, str) and re.fullmatch(r"\s*-?\d{1,20}(\.\d{1,20})?\s*", value):
        value = float(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.strip() if isinstance(value, str) else value


class _Capture(NamedTuple):
    start: int
    header_bytes: int
    global_index: Optional[int]
    frequency_hz: Optional[float]


def _captures(document: Dict[str, Any], offset: int) -> List[_Capture]:
    """In order, the first at sample 0, and counted from the start of the dataset."""
    captures = [
        _Capture(
            number(fields, "core:sample_start", 0, 0, _MOST_INDEX),
            number(fields, "core:header_bytes", 0, 0, _MOST_INDEX),
            number(fields, "core:global_index", None, 0, _MOST_INDEX),
            number(fields, "core:frequency", None, -(10**12), 1e12, whole=False),
        )
        for fields in objects_in(document.get("captures"))
    ]
    captures.sort(key=lambda capture: capture.start)
    # The specification says both that indices include core:offset and that they do not.
    if captures and captures[0].start >= offset:
        captures = [capture._replace(start=capture.start - offset) for capture in captures]
    if not captures or captures[0].start:
        captures.insert(0, _Capture(0, 0, None, None))
    return captures


def _dataset(fields: Dict[str, Any], meta_name: str, folder: Folder) -> Source:
    name = fields.get("core:dataset")
    try:
        return folder(_file_name(name, "core:dataset") if name else _base(meta_name) + DATA)
    except FileNotFoundError:
        if fields.get("core:metadata_only") is True:
            raise ValueError("it is metadata only, and comes with no samples") from None
        raise


def _interpret(document: Dict[str, Any], meta_name: str, folder: Folder) -> Contents:
    fields = document["global"]
    if not isinstance(fields.get("core:datatype"), str):
        raise ValueError("core:datatype is missing, so the sample format is unknown")
    version = number(fields, "ostbc:version", EXTENSION_VERSION, 1, 1e9)
    if version > EXTENSION_VERSION:
        raise ValueError(f"ostbc:version {version} is newer than this program's")
    encoding = Encoding.of(sample_format(fields["core:datatype"]))
    channels = number(fields, "core:num_channels", 1, 1, MOST_CHANNELS)
    frame_bytes = 2 * channels * encoding.value_bytes
    offset = number(fields, "core:offset", 0, 0, _MOST_INDEX)
    captures = _captures(document, offset)
    first_index = offset if captures[0].global_index is None else captures[0].global_index
    trailing_bytes = number(fields, "core:trailing_bytes", 0, 0, _MOST_INDEX)
    data = _dataset(fields, meta_name, folder)
    size = max(0, (data.size or 0) - trailing_bytes)

    def spans(cursor: Cursor) -> Iterator[Span]:
        ahead = first_index
        for capture, after in zip(captures, [*captures[1:], None]):
            cursor.seek(cursor.position + capture.header_bytes)
            # Only the index tells of a gap: recorders also begin captures for other reasons.
            index = capture.global_index
            lost = 0 if index is None else index - capture.start - ahead
            ahead += lost
            span_bytes = after and (after.start - capture.start) * frame_bytes
            yield Span(span_bytes, lost if lost >= 0 else 1, capture.frequency_hz)

    track = interleaved(data.part(0, size), encoding, channels, spans=spans)
    samples = max(0, size - sum(capture.header_bytes for capture in captures)) // frame_bytes
    contents = Contents(
        [track._replace(samples=samples)],
        number(fields, "core:sample_rate", None, 1, 1e12, whole=False),
        captures[0].frequency_hz,
        {
            key.removeprefix("ostbc:"): _as_written(value)
            for key, value in fields.items()
            if key.startswith("ostbc:")
        },
        first_index=first_index,
    )
    # The specification advises an error, but such extensions are common and describe antennas.
    for extension in objects_in(fields.get("core:extensions"))[:MOST_CHANNELS]:
        if extension.get("optional") is False and extension.get("name") != "ostbc":
            contents.warn(f"the SigMF extension {extension.get('name')!r:.40} is ignored")
    return contents


def _recording(meta_name: str, folder: Folder, sha512: Any = None) -> Contents:
    meta = folder(meta_name)
    with naming(meta.name):
        raw = _metadata.contents_of(meta)
        contents = _interpret(_metadata.parse(raw, "global"), meta_name, folder)
    if sha512 and str(sha512).strip().lower() != hashlib.sha512(raw).hexdigest():
        contents.warn(f"{meta.name} has changed since its collection was made")
    return contents


def _collection(source: Source, folder_of: Callable[[str], Folder]) -> Contents:
    """`folder_of` gives the folder in which the metadata file of that name lies."""
    with naming(source.name):
        fields = _metadata.parse(_metadata.contents_of(source), "collection")["collection"]
        streams = fields.get("core:streams")
        streams = [streams] if isinstance(streams, dict) else streams
        if not isinstance(streams, list) or not 1 <= len(streams) <= MOST_CHANNELS:
            raise ValueError(f"core:streams must list from 1 to {MOST_CHANNELS} recordings")
        named = []
        for stream in streams:
            if isinstance(stream, dict):
                stream = [stream.get("name"), stream.get("hash")]
            name, sha512 = (
                (*stream, None, None)[:2] if isinstance(stream, list) else (stream, "")
            )
            name = _base(_file_name(name, "each name in core:streams")) + META
            named.append((name, _recording(name, folder_of(name), sha512)))
        return as_antennas(named)


def read(path: Path) -> Contents:
    """`path` is a metadata file or a collection."""
    opened = []

    def folder_at(place: Path) -> Folder:
        def open_in_folder(name: str) -> Source:
            opened.append(in_any_case(place / name))
            return open_file(opened[-1])

        return open_in_folder

    def folder_of(name: str) -> Folder:
        # An archive that was unpacked has each recording in a folder of its own name.
        own = path.parent / _base(name)
        is_own = _base(name).strip(".") and os.path.exists(own / name)
        return folder_at(own if is_own else path.parent)

    if path.name.lower().endswith(COLLECTION):
        contents = _collection(open_file(path), folder_of)
    else:
        contents = _recording(path.name, folder_at(path.parent))
    contents.paths = opened
    return contents


def read_archive(members: Dict[str, Source], select: Sequence[str]) -> Contents:
    """`select` names a recording for each antenna."""
    by_name = {name.lower(): member for name, member in members.items()}
    metas = sorted(name for name in by_name if name.endswith(META))

    def folder_at(place: str) -> Folder:
        def open_member(name: str) -> Source:
            member = by_name.get(posixpath.join(place, name.lower()))
            if member is None:
                raise ValueError(f"the archive has no plain file {name!r:.60} beside it")
            return member

        return open_member

    def find(name: str) -> str:
        wanted = _base(name.lower()) + META
        found = [meta for meta in metas if wanted in (meta, posixpath.basename(meta))]
        if len(found) != 1:
            raise ValueError(
                f"the archive has {len(found)} recordings named {_base(name)!r:.60}"
            )
        return found[0]

    collections = [member for name, member in by_name.items() if name.endswith(COLLECTION)]
    if len(collections) == 1 and not select:
        return _collection(
            collections[0], lambda name: folder_at(posixpath.dirname(find(name)))
        )
    if not metas:
        raise ValueError(f"the archive has no {META} file; unpack it, and name its files")
    chosen = [find(name) for name in select] or metas
    names = ", ".join(f"{_base(posixpath.basename(meta)):.40}" for meta in chosen[:8])
    several = f"the archive has several recordings ({names})"
    if len(chosen) > MOST_CHANNELS:
        raise ValueError(f"{several}; choose with --select NAME")
    named = [
        (meta, _recording(posixpath.basename(meta), folder_at(posixpath.dirname(meta))))
        for meta in chosen
    ]
    if select or len(named) == 1:
        return as_antennas(named)
    if len({(p.samples, p.sample_rate, p.frequency_hz, p.first_index) for _, p in named}) > 1:
        raise ValueError(f"{several} that differ; choose with --select NAME")
    contents = as_antennas(named)
    contents.warn(f"{several}, which are taken as antennas; --select NAME chooses among them")
    return contents
