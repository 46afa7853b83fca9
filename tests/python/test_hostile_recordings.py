# SPDX-License-Identifier: GPL-3.0-or-later
"""Each parser of recordings gives samples or a clear error, always, and in bounded memory.

scripts/fuzz runs any of these at length.
"""
import functools
import gzip
import io
import json
import struct
import tarfile
import tempfile
import tracemalloc
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ostbc
from hypothesis import given, strategies as st
from recording_support import FLOAT, SIGNAL, chunk, collection, riff, save, save_file_meta
from recording_support import (
    sigmf_files,
    sigmf_metadata,
    tar,
    time_value,
    wav_format,
    written_by,
)
from scipy.io import savemat
from support import tag

SHORT = SIGNAL[:, :70]
WORDS = [
    struct.pack(f"{o}I", n) for o in "<>" for n in (0, 1, 2, 14, 15, 2**31 - 1, 2**32 - 1)
]
#: Where, as a share; how many bytes to take out, or None for as many as go in; and those.
EDITS = st.lists(
    st.tuples(
        st.sampled_from(range(1001)).map(lambda n: n / 1000),
        st.sampled_from([None, None, None, 0, 3, 10**6]),
        st.binary(min_size=1, max_size=2) | st.sampled_from([*WORDS, b"-", b"9" * 12]),
    ),
    min_size=1,
    max_size=4,
)


def edited(contents, edits, within=None):
    for share, cut, inserted in edits:
        place = int(share * min(len(contents), within or len(contents)))
        end = place + (len(inserted) if cut is None else cut)
        contents = contents[:place] + inserted + contents[end:]
    return contents


def assert_survives(files):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            samples = ostbc.read_recording(save(Path(folder), files)).samples
        except (ValueError, FileNotFoundError) as error:
            assert folder in str(error)
        else:
            assert samples.dtype == np.complex64 and 1 <= len(samples) <= 64
            assert samples.size < 100_000


WAVS = [
    riff(wav_format(), chunk(b"auxi", b"\xe8\x07" + bytes(40)), chunk(b"data", bytes(40))),
    riff(
        chunk(b"ds64", struct.pack("<QQQI", 140, 48, 6, 0)),
        *(
            wav_format(FLOAT, 32),
            chunk(b"data", bytes(48), 2**32 - 1),
            chunk(b"LIST", b"INFO"),
        ),
        magic=b"RF64",
    ),
]


@given(st.sampled_from(WAVS), EDITS, st.sampled_from([bytes, gzip.compress]))
def test_wav(contents, edits, pack):
    assert_survives({"r": pack(edited(contents, edits))})


@given(st.sampled_from([SHORT, SHORT.T, SHORT.real]), EDITS)
def test_npy(array, edits):
    assert_survives({"r.npy": edited(written_by(np.save, array), edits, 128)})


@given(st.sampled_from([np.savez, np.savez_compressed]), EDITS)
def test_npz(write, edits):
    assert_survives(
        {"r.npz": edited(written_by(write, rx=np.ones((70, 2), "i1"), fs=1), edits)}
    )


@given(st.sampled_from(["4", "5", "compressed"]), EDITS)
def test_mat(version, edits):
    variables = {"fs": 1e6, "note": "text", "rx": SHORT}
    contents = written_by(savemat, variables, format="4" if version == "4" else "5")
    start = 0 if version == "4" else 128
    if version == "compressed":
        packed = zlib.compress(edited(written_by(savemat, {"rx": SHORT})[128:], edits, 64))
        body = struct.pack("<II", 15, len(packed)) + packed
    else:
        body = edited(contents[start:], edits, 200)
    assert_survives({"r.mat": contents[:start] + body})


@functools.lru_cache
def file_meta():
    with tempfile.TemporaryDirectory() as folder:
        tags = [tag(0, "rx_freq", 1e9), tag(2, "rx_time", time_value(9, 0.5))]
        save_file_meta(Path(folder) / "m", SHORT[0, :6], tags, segment=3)
        return (Path(folder) / "m").read_bytes()


@given(EDITS, st.booleans())
def test_file_meta(edits, detached):
    contents = edited(file_meta(), edits)
    assert_survives({"m.hdr": contents, "m": bytes(99)} if detached else {"m": contents})


RECORDINGS = {**sigmf_files("a", SHORT[0, :9]), **sigmf_files("b", SHORT[1, :9])}
COLLECTION = collection(RECORDINGS, "a", "b")


@given(EDITS)
def test_collection(edits):
    short = json.dumps({"collection": {"core:streams": [{"name": "a"}, ["b", "00"]]}}).encode()
    assert_survives({**RECORDINGS, "c.sigmf-collection": edited(short, edits)})


@given(EDITS, st.integers(0, 4), st.sampled_from([bytes, gzip.compress]))
def test_archive(edits, member, pack):
    """The checksum is mended, so that the edits reach what lies behind it."""
    contents = bytearray(tar({"c.sigmf-collection": COLLECTION, "ü" * 60: b"", **RECORDINGS}))
    start = tarfile.open(fileobj=io.BytesIO(contents)).getmembers()[member].offset
    header = bytearray(
        edited(contents[start : start + 512], edits, 160)[:512].ljust(512, b"\0")
    )
    header[148:156] = b"%06o\0 " % (sum(header[:148] + header[156:]) + 8 * ord(" "))
    contents[start : start + 512] = header
    assert_survives({"r.sigmf": pack(contents)})


def packed_zeros(start, mebibytes):
    """A raw deflate stream, made without compressing all of it."""
    packer = zlib.compressobj(wbits=-15)
    first = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    return (
        first + (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * mebibytes
    )


def gzip_bomb(start):
    return gzip.compress(b"")[:10] + packed_zeros(start, 4000)


def npy_header(*shape):
    fields = {"descr": "<c8", "fortran_order": False, "shape": shape}
    return written_by(np.lib.format.write_array_header_1_0, fields)


def npz_bomb():
    """Stored, and then marked as deflated and as 4 GB long."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("rx.npy", packed_zeros(npy_header(500 << 20), 4000))
        archive.filelist[0].compress_type = zipfile.ZIP_DEFLATED
        archive.filelist[0].file_size = 4001 << 20
    return stream.getvalue()


def mat_bomb():
    start = struct.pack("<10I", 14, 4000 << 20, 6, 8, 0x807, 0, 5, 8, 500 << 20, 1)
    start += struct.pack("<HH4sII", 1, 2, b"rx", 7, 2000 << 20)
    packed = b"\x78\x9c" + packed_zeros(start, 4000)
    return written_by(savemat, {}) + struct.pack("<II", 15, len(packed)) + packed


def tar_header(name, size=0, kind=tarfile.REGTYPE, target=""):
    member = tarfile.TarInfo(name)
    member.size, member.type, member.linkname = size, kind, target
    return member.tobuf(tarfile.GNU_FORMAT)


META = {"r.sigmf-meta": sigmf_metadata()}
ESCAPING = json.dumps({"collection": {"core:streams": [{"name": "../a"}]}}).encode()
HOSTILE = {
    "raw.cf32.gz": (lambda: gzip_bomb(b""), "unpacks to over"),
    "tar.sigmf.gz": (lambda: gzip_bomb(tar_header("r.sigmf-data", 4000 << 20)), "unpacks to"),
    "r.npz": (npz_bomb, "unpacks to over"),
    "r.mat": (mat_bomb, "unpacks to over"),
    "parent.sigmf": (lambda: tar(sigmf_files("../r", SHORT)), "points outside"),
    "absolute.sigmf": (lambda: tar(sigmf_files("/tmp/r", SHORT)), "points outside"),
    "link.sigmf": (
        lambda: tar_header("r.sigmf-data", 0, tarfile.SYMTYPE, "../secret") + tar(META),
        "no plain file",
    ),
    "lying.sigmf": (lambda: tar_header("r.sigmf-data", 1 << 40) + bytes(999), "cut short"),
    "header.sigmf": (
        lambda: tar_header("x", 1 << 33, tarfile.XHDTYPE) + bytes(999),
        "too long",
    ),
    "many.sigmf": (lambda: tar_header("x") * 5000, "more than 4096 members"),
    "r.sigmf-collection": (lambda: ESCAPING, "same folder"),
    "header.npy": (lambda: b"\x93NUMPY\x02\0\xff\xff\xff\xff" + bytes(999), "damaged"),
    "lying.npy": (lambda: npy_header(1 << 50) + bytes(80), None),
    "lying.wav": (lambda: riff(wav_format(), chunk(b"data", bytes(40), 3 << 30)), None),
    "chunk.wav": (lambda: riff(wav_format(), chunk(b"JUNK", bytes(40), 3 << 30)), "no data"),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_lies_and_bombs(tmp_path, name):
    make, words = HOSTILE[name]
    (tmp_path / "inner").mkdir()
    path, count = save(tmp_path / "inner", {name: make()}), 0
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=words) if words else pytest.warns(
            match="truncated"
        ):
            for block in ostbc.iterate_recording(path, 1 << 16):
                count += block.samples.size
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()
    assert count < 5 << 20 if words else count == 10
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]
