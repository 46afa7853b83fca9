# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a user names: telling their kind by their contents, and opening them."""
import bz2
import errno
import gzip
import lzma
import os
import re
import stat
from pathlib import Path
from typing import Any, Callable, Dict, List, Optional, Sequence

from . import _archive, _arrays, _file_meta, _hdf5, _matlab, _numpy, _sigmf, _wav
from ._bytes import Source, naming, open_descriptor, open_file, unpacked
from ._formats import format_of_name, looks_like_floats, sample_format
from ._pipe import Pipe
from ._samples import Contents, Encoding, as_antennas, interleaved

STANDARD_INPUT = "-"

# A tar archive's mark is the latest.
_MARK_BYTES = 512
_GUESSING_BYTES = 1 << 16
_DETACHED = ".hdr"

_COMPRESSORS: Dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08[\0-\x1f]": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"\xfd7zXZ\0": lzma.LZMAFile,
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
}
_NOT_READ = {
    rb"fLaC|OggS|FORM....AIF|riff\x2e\x91\xcf\x11|caff\0\x01": "audio of a kind that is not"
    " read; convert it to WAV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed in a way that is not read; unpack it",
    rb"\x80[\x04\x05]\x95...\0\0\0\0\0": "a Python pickle, which is never loaded; save the"
    " samples with numpy.save",
    rb"# Created by Octave|Octave-1-[LB]": "in Octave's own format; save it with -v7",
    rb"(\xef\xbb\xbf)?[\t\r\n -~]{16,}\Z|\xff\xfe([\t\r\n -~]\0){16,}\Z": "text, not samples;"
    " if it is raw samples after all, give --format",
}
_MARKED_KINDS = {".wav": "WAV", ".rf64": "RF64", ".npy": "NumPy", ".npz": "NumPy"}
_MARKED_KINDS[".sigmf"] = "SigMF archive"


class UnknownFormat(ValueError):
    """Raw samples whose format is neither given nor evident."""

    def __init__(self, source: Source) -> None:
        super().__init__(
            f"{source.name} does not look like cf32 samples; give --format (cu8 for rtl_sdr,"
            " ci8 for hackrf_transfer, ci16 for UHD's default, short)"
        )
        self.source = source


def _need_file(source: Source, kind: str) -> Source:
    if source.is_live:
        raise ValueError(f"{kind} cannot come through a pipe; save it as a file")
    if kind != "a tar archive" and not source.can_seek:
        raise ValueError(f"{kind} cannot be read while it is compressed; unpack it")
    return source


def _named_parts(
    source: Source, head: bytes, select: Sequence[str], has_format: bool
) -> Optional[Contents]:
    """For the kinds of file that may hold several arrays or recordings."""
    if _archive.TAR_MAGIC.match(head):
        members = _archive.tar_members(_need_file(source, "a tar archive"))
        return _sigmf.read_archive(members, select)
    if _archive.ZIP_MAGIC.match(head):
        members = _archive.zip_members(_need_file(source, "a zip or npz archive"))
        names = [name for name in members if name.lower().endswith(".npy")]
        if not names or any(name.lower().endswith(_sigmf.META) for name in members):
            return _sigmf.read_archive(members, select)
        found = [_numpy.array_of(members[name], name[: -len(".npy")]) for name in names]
        arrays = [array for array in found if array]
    elif _matlab.MAGIC.match(head):
        arrays = _matlab.arrays_of(_need_file(source, "a MAT file"))
    elif _hdf5.MAGIC.match(head):
        arrays = _hdf5.arrays_of(_need_file(source, "a MAT file"))
    else:
        return None
    return _arrays.read(arrays, select, has_format)


def _with_header(
    source: Source, head: bytes, select: Sequence[str], has_format: bool
) -> Optional[Contents]:
    """None if the source has no header that we know."""
    if contents := _named_parts(source, head, select, has_format):
        return contents
    if _wav.MAGIC.match(head):
        return _refusing(select, _wav.read(source))
    if _file_meta.MAGIC.match(head):
        return _refusing(select, _file_meta.read(source))
    if _numpy.MAGIC.match(head):
        array = _numpy.array_of(source, Path(source.name).stem)
        if not array:
            raise ValueError("its array does not hold numbers; objects are never unpickled")
        return _refusing(select, _arrays.read([array], (), has_format))
    if has_format:
        return None
    for mark, kind in _NOT_READ.items():
        if re.match(mark, head, re.DOTALL) and not format_of_name(source.name):
            raise ValueError(f"it is {kind}")
    suffix = Path(source.name).suffix.lower()
    if suffix == ".mat":
        arrays = _matlab.arrays_of_version_4(_need_file(source, "a MAT file"))
        return _arrays.read(arrays, select, False)
    if suffix in _MARKED_KINDS:
        raise ValueError(
            f"it has no {_MARKED_KINDS[suffix]} header; if it holds raw samples, give --format"
        )
    return None


def _refusing(select: Sequence[str], contents: Contents) -> Contents:
    if select:
        raise ValueError("--select is for archives, and for .npz and .mat files")
    return contents


def read_source(source: Source, format_name: Optional[str], select: Sequence[str]) -> Contents:
    """A header, if there is one, decides the format."""
    with naming(source.name):
        head = source.head(_MARK_BYTES)
        for mark, unpacker in _COMPRESSORS.items():
            if re.match(mark, head):
                source = unpacked(source, unpacker)
                head = source.head(_MARK_BYTES)
                break
        if contents := _with_header(source, head, select, bool(format_name)):
            return contents
        format_name = format_name or format_of_name(source.name)
        is_known = format_name or looks_like_floats(source.head(_GUESSING_BYTES))
    if not is_known:
        raise UnknownFormat(source)
    part = sample_format(format_name or "cf32")
    track = interleaved(source, Encoding.of(part))
    return _refusing(select, Contents([track], raw=(source, part)))


class Files:
    """What a user named: one recording, or one for each antenna. Close it after use."""

    def __init__(self, paths: Sequence[Path]) -> None:
        if not paths:
            raise ValueError("no recording was named")
        self.paths = list(paths)
        self.pipes: Dict[Path, Pipe] = {}
        self._plain: Dict[Path, Source] = {}
        try:
            for path in paths:
                self._open_if_stream(path)
        except BaseException:
            self.close()
            raise

    def _open_if_stream(self, path: Path) -> None:
        if path in self.pipes:
            raise ValueError(f"the pipe {path} is named twice")
        if str(path) == STANDARD_INPUT:
            name, mode = "standard input", os.fstat(0).st_mode
            if stat.S_ISREG(mode):
                self._plain[path] = open_descriptor(os.dup(0), name)
            elif stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode):
                self.pipes[path] = Pipe(os.dup(0), name)
            else:
                raise ValueError("standard input is neither a pipe nor a file")
        elif os.path.exists(path) and path.is_fifo() and not _sigmf.metadata_path(path):
            # Without this flag, opening would wait for the writer, who may open another first.
            self.pipes[path] = Pipe(os.open(path, os.O_RDONLY | os.O_NONBLOCK), str(path))

    def close(self) -> None:
        for pipe in self.pipes.values():
            pipe.close()

    def _read_one(
        self, path: Path, format_name: Optional[str], select: Sequence[str]
    ) -> Contents:
        if path in self.pipes or path in self._plain:
            source = self._plain.get(path) or self.pipes[path].source
            return read_source(source, format_name, select)
        is_metadata = path.name.lower().endswith((_sigmf.META, _sigmf.COLLECTION))
        if is_metadata and format_name:
            raise ValueError("--format is for raw files; a SigMF recording states its own")
        if is_metadata:
            return _refusing(select, _sigmf.read(_sigmf.in_any_case(path)))
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        source, headers = open_file(path), Path(f"{path}{_DETACHED}")
        if not _is_detached_header(headers):
            return read_source(source, format_name, select)
        with naming(headers):
            contents = _refusing(select, _file_meta.read(source, open_file(headers)))
        contents.paths.append(headers)
        return contents

    def _main_paths(self, has_format: bool) -> List[Path]:
        """A shell's NAME.* gives every file of a recording. This keeps one of them."""
        paths: List[Path] = []
        for path in self.paths:
            main = None
            if path.suffix == _DETACHED and _is_detached_header(path):
                main = path.with_suffix("")
            elif not (has_format or path in self.pipes or path in self._plain):
                main = _sigmf.metadata_path(path)
            if not main:
                paths.append(path)
            elif main not in paths and (main == path or main not in self.paths):
                paths.append(main)
        return paths

    def read(self, format_name: Optional[str] = None, select: Sequence[str] = ()) -> Contents:
        if format_name:
            sample_format(format_name)
        named = [
            (path, self._read_one(path, format_name, select))
            for path in self._main_paths(bool(format_name))
        ]
        collected = {
            member
            for path, part in named
            if path.name.lower().endswith(_sigmf.COLLECTION)
            for member in part.paths
        }
        return as_antennas([(str(path), part) for path, part in named if path not in collected])


def _is_detached_header(path: Path) -> bool:
    return os.path.isfile(path) and bool(
        _file_meta.MAGIC.match(open_file(path).head(_MARK_BYTES))
    )
