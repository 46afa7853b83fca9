# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of file, saved in each way, gives the samples that went in, or names the cause."""
import bz2
import gzip
import io
import json
import lzma
import os
import pickle
import struct
import subprocess
import tarfile
import threading
import zipfile

import h5py
import numpy as np
import pytest
from gnuradio import ostbc
from recording_support import (
    FLOAT,
    PCM,
    SIGNAL,
    chunk,
    collection,
    parts,
    quantised,
    riff,
    save,
)
from recording_support import save_file_meta, save_mat_7_3, sigmf_files, sigmf_metadata, tar
from recording_support import time_value, wav_format, written_by
from scipy.io import savemat, wavfile
from support import tag

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ONE = SIGNAL[:1]
PCM_16 = quantised(ONE, "<i2").tobytes()
DATA = chunk(b"data", PCM_16)
INFO = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"a title\0"))


@pytest.fixture(params=["file", "pipe"])
def deliver(request, tmp_path):
    """Gives a path from which these bytes can be read."""

    def path_of(contents, name="samples"):
        path = tmp_path / name
        if request.param == "file":
            path.write_bytes(contents)
            return path

        def write():
            # In pieces that end in the middle of values.
            with open(path, "wb", buffering=0) as pipe:
                for first in range(0, len(contents), 997):
                    pipe.write(contents[first : first + 997])

        os.mkfifo(path)
        threading.Thread(target=write, daemon=True).start()
        return path

    return path_of


def assert_reads(path, expected, bits=24, **options):
    result = ostbc.read_recording(path, **options)
    assert result.samples.dtype == np.complex64 and result.samples.shape == expected.shape
    np.testing.assert_allclose(result.samples, expected, rtol=0, atol=3 * 2.0**-bits)
    return result


def assert_refused(path, words, **options):
    with pytest.raises(ValueError, match=words) as error:
        ostbc.read_recording(path, **options)
    assert path.name in str(error.value)


@pytest.mark.parametrize(
    "name, dtype",
    [
        (f"c{kind}{bits}{suffix}", f"{order}{kind}{bits // 8}")
        for kind, sizes in (("f", (32, 64)), ("i", (8, 16, 32)), ("u", (8, 16, 32)))
        for bits in sizes
        for suffix, order in ((("_le", "<"), ("_be", ">")) if bits > 8 else (("", ""),))
    ],
)
def test_every_complex_type_of_sigmf(tmp_path, name, dtype):
    data = quantised(SIGNAL, dtype)
    files = {"r.sigmf-data": data.tobytes(), "r.sigmf-meta": sigmf_metadata(name, 2)}
    assert_reads(save(tmp_path, files), SIGNAL, min(24, 8 * data.itemsize))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, bz2.compress])
def test_raw_samples(deliver, pack):
    assert_reads(deliver(pack(quantised(ONE, "u1").tobytes())), ONE, 8, format="cu8")


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_wav_from_scipy(deliver, dtype):
    contents = written_by(wavfile.write, 2_400_000, quantised(SIGNAL, dtype))
    bits = min(23, 8 * np.dtype(dtype).itemsize - 1)
    assert assert_reads(deliver(contents), SIGNAL, bits).sample_rate == 2.4e6


@pytest.mark.parametrize(
    "options",
    [
        "-c:a pcm_s24le r.wav",
        "-c:a pcm_f32le -rf64 always r.wav",
        "-c:a pcm_s24le -write_bext 1 -f wav -",
        "-c:a pcm_s32le -rf64 always -f wav -",
    ],
)
def test_wav_from_ffmpeg(tmp_path, options):
    """Its headers are extensible, and on a pipe it cannot fill the lengths in."""
    command = f"ffmpeg -v fatal -f f32le -ar 2048000 -ac 2 -i - {options}".split()
    run = subprocess.run(
        command, input=parts(ONE).tobytes(), cwd=tmp_path, stdout=subprocess.PIPE, check=True
    )
    if run.stdout:
        (tmp_path / "r.wav").write_bytes(run.stdout)
    assert assert_reads(tmp_path / "r.wav", ONE, 22).sample_rate == 2.048e6


def ds64(file_size, data_size):
    return chunk(b"ds64", struct.pack("<QQQI", file_size, data_size, 0, 0))


UNKNOWN = 2**32 - 1
WAV_FILES = {
    "killed": riff(wav_format(), chunk(b"data", PCM_16, 0), size=0),
    "killed with a file size": riff(wav_format(), chunk(b"data", PCM_16, 0), size=36),
    "streamed": riff(wav_format(), chunk(b"data", PCM_16, UNKNOWN), size=UNKNOWN),
    "streamed, signed": riff(wav_format(), chunk(b"data", PCM_16, 0x7FFFF000), size=0x7FFFF024),
    "tags after": riff(wav_format(), DATA, INFO, chunk(b"id3 ", b"odd")),
    "odd chunk before": riff(chunk(b"JUNK", b"odd"), wav_format(), INFO, DATA),
    "odd chunk unpadded": riff(wav_format(), chunk(b"note", b"odd")[:-1], DATA),
    "RF64": riff(
        ds64(72 + len(PCM_16) + len(INFO), len(PCM_16)),
        *(wav_format(), chunk(b"data", PCM_16, UNKNOWN), INFO),
        magic=b"RF64",
        size=UNKNOWN,
    ),
    "RF64 killed": riff(
        ds64(0, 0), wav_format(), chunk(b"data", PCM_16, UNKNOWN), magic=b"RF64", size=UNKNOWN
    ),
    "big-endian": riff(
        wav_format(order=">"),
        chunk(b"data", quantised(ONE, ">i2").tobytes(), order=">"),
        magic=b"RIFX",
        order=">",
    ),
}


@pytest.mark.parametrize("kind", WAV_FILES)
def test_wav_lengths_and_chunks(deliver, kind):
    assert_reads(deliver(WAV_FILES[kind]), ONE, 15)


def test_wav_gives_its_centre_frequency(tmp_path):
    auxi = chunk(b"auxi", struct.pack("<H30xII124x", 2024, 433_920_000, 2_400_000))
    files = {"uno.wav": riff(wav_format(), auxi, DATA)}
    assert assert_reads(save(tmp_path, files), ONE, 15).frequency_hz == 433.92e6
    files = {"baseband_915000000Hz_10-00-00_01-02-2024.WAV": riff(wav_format(), DATA)}
    assert assert_reads(save(tmp_path, files), ONE, 15).frequency_hz == 915e6


@pytest.mark.parametrize(
    "stated, words", [(10**9, "truncated"), (400, "longer than its header says")]
)
def test_a_wav_with_a_wrong_length_is_read_whole_with_a_warning(tmp_path, stated, words):
    path = save(tmp_path, {"r.wav": riff(wav_format(), chunk(b"data", PCM_16, stated))})
    with pytest.warns(UserWarning, match=words):
        assert_reads(path, ONE, 15)


def test_a_wav_whose_length_wrapped_at_4_gib(tmp_path):
    from gnuradio.ostbc.recording._files import Files

    header = riff(wav_format(FLOAT, 32), chunk(b"data", b"", 800))
    path = save(tmp_path, {"r.wav": header})
    with open(path, "r+b") as stream:
        stream.seek(len(header) + 2**32 + 800)
        stream.write(INFO)
    assert Files([path]).read().samples == (2**32 + 800) // 8


@pytest.mark.parametrize(
    "contents, words",
    [
        (riff(wav_format(channels=1), DATA), "baseband, not the audio"),
        (riff(wav_format(tag=7, bits=8), DATA), "compressed audio"),
        (riff(wav_format(PCM, 16)[:-4] + struct.pack("<HH", 8, 24), DATA), "layout"),
        (riff(DATA), "no format chunk"),
        (riff(wav_format())[:30], "cut short"),
        (b"fLaC" + bytes(99), "convert it to WAV"),
        (PCM_16, "no WAV header"),
        (b"0.1,0.2\r\n" * 99, "text"),
        ("0.1\t0.2\r\n".encode("utf-16") + "0.1\t0.2\r\n".encode("utf-16-le") * 99, "text"),
        (pickle.dumps(ONE), "pickle"),
        (b"# Created by Octave 7.3.0\n" + bytes(9), "-v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(tmp_path, contents, words):
    assert_refused(save(tmp_path, {"r.wav": contents}), words)


PAIRS = np.stack([SIGNAL.real, SIGNAL.imag], axis=-1)
ARRAYS = {
    "vector": (ONE[0], ONE),
    "row": (ONE, ONE),
    "column": (ONE.T, ONE),
    "rows": (SIGNAL, SIGNAL),
    "columns": (np.ascontiguousarray(SIGNAL.T), SIGNAL),
    "Fortran rows": (np.asfortranarray(SIGNAL), SIGNAL),
    "Fortran columns": (SIGNAL.T, SIGNAL),
    "double": (SIGNAL.astype(complex), SIGNAL),
    "I and Q columns": (PAIRS[0], ONE),
    "I and Q rows": (np.ascontiguousarray(PAIRS[0].T), ONE),
    "antennas, time, I and Q": (PAIRS, SIGNAL),
    "the same in Fortran": (np.asfortranarray(PAIRS), SIGNAL),
    "time, antennas, I and Q": (np.ascontiguousarray(PAIRS.swapaxes(0, 1)), SIGNAL),
    "integers": (quantised(ONE, "<i4"), ONE),
}
ARRAY_WRITERS = {
    "r.npy": lambda path, x: np.save(path, x),
    "r.npz": lambda path, x: np.savez(path, rx=x, fs=2e6, h=SIGNAL[:, :2], note="text"),
    "packed.npz": lambda path, x: np.savez_compressed(path, x, Fs=2_000_000),
    "r.mat": lambda path, x: savemat(path, {"note": "text", "s": {"a": 1}, "rx": x, "fs": 2e6}),
    "packed.mat": lambda path, x: savemat(path, {"Fs": 2e6, "y": x}, do_compression=True),
    "7.3.mat": lambda path, x: save_mat_7_3(path, {"rx": x, "fs": 2e6}, compression="gzip"),
}


@pytest.mark.parametrize("name", ARRAY_WRITERS)
@pytest.mark.parametrize("layout", ARRAYS)
def test_arrays(tmp_path, name, layout):
    array, expected = ARRAYS[layout]
    ARRAY_WRITERS[name](tmp_path / name, array)
    rate = assert_reads(tmp_path / name, expected).sample_rate
    assert rate == (None if name == "r.npy" else 2e6)


@pytest.mark.parametrize("name", ["packed.npz", "packed.mat", "7.3.mat"])
def test_arrays_longer_than_a_piece(tmp_path, name):
    long = np.tile(SIGNAL, 150) * np.linspace(0.1, 1, 105_000, dtype=np.float32)
    for array in (long, np.ascontiguousarray(long.T)):
        ARRAY_WRITERS[name](tmp_path / name, array)
        assert_reads(tmp_path / name, long)


@pytest.mark.parametrize(
    "array", [ONE[0].astype(">c16"), parts(ONE).view([("re", "<f4"), ("im", "<f4")]), SIGNAL.T]
)
def test_npy_in_order_of_time(deliver, array):
    expected = SIGNAL if array.size > ONE.size else ONE
    assert_reads(deliver(written_by(np.save, np.ascontiguousarray(array))), expected)


def test_mat_version_4(tmp_path):
    savemat(tmp_path / "r.mat", {"note": "text", "rx": SIGNAL.T, "fs": 2e6}, format="4")
    assert assert_reads(tmp_path / "r.mat", SIGNAL).sample_rate == 2e6


@pytest.mark.parametrize("order, mark", [("<", b"\0\x01IM"), (">", b"\x01\0MI")])
def test_mat_whose_doubles_are_stored_as_small_integers(tmp_path, order, mark):
    """MATLAB does so for each part on its own, and they keep their values."""

    def element(kind, body):
        return struct.pack(f"{order}II", kind, len(body)) + body + bytes(-len(body) % 8)

    real, imaginary = np.arange(100), -300 * np.arange(100)
    matrix = [
        element(6, struct.pack(f"{order}II", 0x806, 0)),
        element(5, struct.pack(f"{order}II", 100, 1)),
        element(1, b"rx"),
        element(2, real.astype("u1").tobytes()),
        element(3, imaginary.astype(f"{order}i2").tobytes()),
    ]
    contents = b"MATLAB 5.0 MAT-file".ljust(124) + mark + element(14, b"".join(matrix))
    assert_reads(save(tmp_path, {"r.mat": contents}), (real + 1j * imaginary)[None])


def test_choosing_among_arrays(tmp_path):
    path = tmp_path / "r.npz"
    np.savez(path, tx=SIGNAL[0], rx=SIGNAL[1])
    assert_refused(path, "'tx'.*'rx'.*--select")
    assert_refused(path, "no array of numbers named 'y'", select="y")
    assert_reads(path, SIGNAL[::-1], select=["rx", "tx"])
    np.savez(path, Q=ONE[0].imag, I=ONE[0].real, t=np.arange(700.0))
    assert_reads(path, ONE)
    np.savez(path, parts(ONE).ravel())
    assert_refused(path, "real vector.*--format")
    assert_reads(path, ONE, format="cf32")
    np.savez(path, np.zeros((99, 99), complex))
    assert_refused(path, "up to 64 antennas")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "r.npy", trap)
    assert_refused(tmp_path / "r.npy", "never unpickled")
    np.savez(tmp_path / "r.npz", trap=trap, rx=ONE)
    assert_reads(tmp_path / "r.npz", ONE)
    assert not (tmp_path / "sprung").exists()


def test_hdf5_never_leads_to_another_file(tmp_path):
    ONE.tofile(tmp_path / "other")
    save_mat_7_3(tmp_path / "other.mat", {"rx": ONE})
    with h5py.File(tmp_path / "r.mat", "w") as file:
        file.create_dataset("rx", (700,), "c8", external=[(tmp_path / "other", 0, 5600)])
        file["linked"] = h5py.ExternalLink(tmp_path / "other.mat", "rx")
    assert_refused(tmp_path / "r.mat", "another file")
    assert_refused(tmp_path / "r.mat", "no array of numbers named", select="linked")


@pytest.mark.parametrize("segment", [10**6, 100, 333])
@pytest.mark.parametrize("relative_rate", [1, 0.25])
def test_file_meta_sink(tmp_path, deliver, segment, relative_rate):
    save_file_meta(tmp_path / "m", ONE[0], segment=segment, relative_rate=relative_rate)
    result = assert_reads(deliver((tmp_path / "m").read_bytes()), ONE)
    assert (result.sample_rate, result.gaps) == (1e6, [])


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_tells_overflows_from_other_tags(tmp_path, detached):
    tags = [
        tag(0, "rx_freq", 2.45e9),
        tag(0, "rx_time", time_value(1_700_000_000, 0.5)),
        tag(150, "packet_len", 9),
        tag(300, "rx_time", time_value(1_700_000_000, 0.5003)),
        tag(500, "rx_time", time_value(1_700_000_000, 0.500577)),
    ]
    path = tmp_path / "m.dat"
    save_file_meta(path, ONE[0], tags, detached=detached)
    result = assert_reads(sorted(tmp_path.iterdir()), ONE)
    assert (result.gaps, result.frequency_hz) == ([(500, 77)], 2.45e9)


def test_file_meta_sink_that_was_killed(tmp_path):
    save_file_meta(tmp_path / "m", ONE[0], segment=400)
    filled = b"bytes\x0b" + struct.pack(">Q", 8 * 300)
    before, found, after = (tmp_path / "m").read_bytes().partition(filled)
    assert found
    assert_reads(save(tmp_path, {"m": before + b"bytes\x0b" + bytes(8) + after}), ONE)


@pytest.mark.parametrize("offset, base", [(0, 0), (5000, 5000), (5000, 0)])
def test_sigmf_bytes_that_are_not_samples(tmp_path, offset, base):
    data = parts(SIGNAL).tobytes()
    captures = [
        {"sample_start": base, "header_bytes": 7, "sample_count": 100, "global_index": 50},
        {"sample_start": base + 100, "header_bytes": 13, "frequency": 1e9},
        {"sample_start": base + 250, "global_index": 300},
        {"sample_start": base + 400, "header_bytes": 1, "global_index": 459},
    ]
    files = {
        "capture.bin": b"H" * 7
        + data[:1600]
        + b"H" * 13
        + data[1600:6400]
        + b"H"
        + data[6400:],
        "r.sigmf-meta": sigmf_metadata(
            "cf32_le", 2, captures, dataset="capture.bin", trailing_bytes=21, offset=offset
        ),
    }
    files["capture.bin"] += b"T" * 21
    assert assert_reads(save(tmp_path, files), SIGNAL).gaps == [(400, 9)]


ANTENNAS = {**sigmf_files("b/b", SIGNAL[0]), **sigmf_files("a/a", SIGNAL[1])}
COLLECTED = {**ANTENNAS, "both.sigmf-collection": collection(ANTENNAS, "b/b", "a/a")}
FLAT = {name.rpartition("/")[2]: contents for name, contents in COLLECTED.items()}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, contents in files.items():
            archive.writestr(name, contents)
    return stream.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        tar,
        zipped,
        lambda files: tar(files, "w:gz"),
        lambda files: tar(files, "w:xz", tarfile.GNU_FORMAT),
        lambda files: tar({f"./{'long' * 40}/{name}": data for name, data in files.items()}),
        lambda files: tar({"r/._r.sigmf-meta": b"macOS", "README": b"text", **files}),
    ],
)
@pytest.mark.parametrize("files", [sigmf_files("r/r", SIGNAL), COLLECTED, FLAT])
def test_sigmf_archives(tmp_path, pack, files):
    assert_reads(save(tmp_path, {"r.sigmf": pack(files)}), SIGNAL)


def test_an_archive_of_several_recordings(tmp_path):
    path = save(tmp_path, {"r.sigmf": tar(ANTENNAS)})
    with pytest.warns(UserWarning, match="taken as antennas"):
        assert_reads(path, SIGNAL[::-1])
    save(tmp_path, {"r.sigmf": tar({**ANTENNAS, **sigmf_files("c", ONE[:, :99])})})
    assert_refused(path, "a, b, c.*--select")
    assert_reads(path, SIGNAL, select=["b", "a"])


@pytest.mark.parametrize("files", [COLLECTED, FLAT])
def test_collections(tmp_path, files):
    assert_reads(save(tmp_path, files), SIGNAL)
    assert_reads(sorted(tmp_path.rglob("*.sigmf-*")), SIGNAL)


def test_a_collection_of_tuples_whose_recording_has_changed(tmp_path):
    document = {"collection": {"core:streams": [["b", "00"], ["a"]]}}
    path = save(tmp_path, {**FLAT, "c.sigmf-collection": json.dumps(document).encode("utf-16")})
    with pytest.warns(UserWarning, match="b.sigmf-meta has changed"):
        assert_reads(path, SIGNAL)


def test_a_recording_for_each_antenna_may_be_of_any_kind(tmp_path):
    save(tmp_path, {**FLAT, "a.wav": riff(wav_format(rate=10**6), DATA)})
    assert_reads([tmp_path / "a.wav", tmp_path / "a"], SIGNAL, 15)
    save(tmp_path, {"a.wav": riff(wav_format(), DATA), "short.cf32": ONE[:, :99].tobytes()})
    with pytest.raises(ValueError, match="a.wav has 2400000 and .*a.sigmf-meta has 1000000"):
        ostbc.read_recording([tmp_path / "a.wav", tmp_path / "a"])
    with pytest.warns(UserWarning, match="differ in length"):
        assert_reads([tmp_path / "short.cf32", tmp_path / "a"], SIGNAL[:, :99])


def test_metadata_with_no_samples_says_so(tmp_path):
    path = save(tmp_path, {"r.sigmf-meta": sigmf_metadata(metadata_only=True)})
    assert_refused(path, "metadata only")


def test_one_writer_may_fill_a_pipe_for_each_antenna_in_turn(tmp_path):
    paths, long = [tmp_path / "0", tmp_path / "1"], np.tile(SIGNAL, 500)
    for path in paths:
        os.mkfifo(path)

    def write():
        with open(paths[1], "wb") as second, open(paths[0], "wb") as first:
            second.write(long[1].tobytes())
            first.write(long[0].tobytes())

    threading.Thread(target=write, daemon=True).start()
    assert_reads(paths, long)
