# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs write them. Nothing here uses our readers or writers."""
import hashlib
import io
import json
import signal
import struct
import subprocess
import sys
import tarfile

import h5py
import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.ostbc import cli
from support import COMMAND, gaussian

#: Two antennas, within full scale.
SIGNAL = 0.2 * gaussian(np.random.default_rng(1), 2, 700)
PCM, FLOAT = 1, 3


def parts(samples):
    """(channels, samples) as I and Q of each channel in turn."""
    return np.ascontiguousarray(np.atleast_2d(samples).T, np.complex64).view(np.float32)


def quantised(samples, dtype):
    kind = np.dtype(dtype)
    values = parts(samples).astype(float)
    if kind.kind != "f":
        half = 2.0 ** (8 * kind.itemsize - 1)
        values = np.round(values * (half - 0.5) + (half - 0.5) * (kind.kind == "u"))
    return values.astype(kind)


def chunk(name, body, size=None, order="<"):
    header = name + struct.pack(f"{order}I", len(body) if size is None else size)
    return header + body + bytes(len(body) % 2)


def wav_format(tag=PCM, bits=16, channels=2, rate=2_400_000, order="<"):
    frame = channels * bits // 8
    body = struct.pack(f"{order}HHIIHH", tag, channels, rate, rate * frame, frame, bits)
    return chunk(b"fmt ", body, order=order)


def riff(*chunks, magic=b"RIFF", size=None, order="<"):
    body = b"WAVE" + b"".join(chunks)
    return magic + struct.pack(f"{order}I", len(body) if size is None else size) + body


def sigmf_metadata(datatype="cf32_le", channels=1, captures=None, **fields):
    fields = {"datatype": datatype, "version": "1.2.0", "sample_rate": 1e6, **fields}
    document = {
        "global": {f"core:{k}": v for k, v in {"num_channels": channels, **fields}.items()},
        "captures": [
            {f"core:{key}": value for key, value in capture.items()}
            for capture in captures or [{"sample_start": 0}]
        ],
        "annotations": [{"core:sample_start": 3, "core:sample_count": 5, "core:label": "x"}],
    }
    return json.dumps(document).encode()


def sigmf_files(name, samples, **fields):
    """The two files of a recording, by name."""
    channels = len(np.atleast_2d(samples))
    return {
        f"{name}.sigmf-data": parts(samples).tobytes(),
        f"{name}.sigmf-meta": sigmf_metadata(channels=channels, **fields),
    }


def collection(files, *names):
    metas = {name.rpartition("/")[2]: files[f"{name}.sigmf-meta"] for name in names}
    streams = [{"name": n, "hash": hashlib.sha512(m).hexdigest()} for n, m in metas.items()]
    return json.dumps(
        {"collection": {"core:version": "1.2.0", "core:streams": streams}}
    ).encode()


def save(folder, files):
    """Returns the path of the last."""
    for name, contents in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(contents)
    return folder / name


def tar(files, mode="w", format=tarfile.PAX_FORMAT):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=mode, format=format) as archive:
        for name, contents in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return stream.getvalue()


def written_by(write, *args, **settings):
    stream = io.BytesIO()
    write(stream, *args, **settings)
    return stream.getvalue()


def save_mat_7_3(path, variables, **settings):
    """MATLAB's layout: a text block first, axes reversed, and pairs named real and imag."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            if value.dtype.kind == "c":
                value = value.view([("real", value.real.dtype), ("imag", value.real.dtype)])
            file.create_dataset(name, data=value, **settings)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def save_file_meta(path, samples, tags=(), segment=10**6, detached=False, relative_rate=1):
    sink = blocks.file_meta_sink(
        *(8, str(path), 1e6, relative_rate, blocks.GR_FILE_FLOAT, True, segment),
        pmt.make_dict(),
        detached,
    )
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(samples, False, 1, list(tags)), sink)
    graph.run()
    sink.close()


def time_value(whole, fraction):
    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))


def command(capsys, *args):
    """Runs `ostbc` in this process, which is quick. Returns its status, output and errors."""
    before = signal.getsignal(signal.SIGTERM)
    status = cli.main(list(map(str, args)))
    signal.signal(signal.SIGTERM, before)
    return status, *capsys.readouterr()


# A child's peak memory begins at its parent's, so a small process stands between.
_MEASURE = """
import os, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
_, status, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(os.waitstatus_to_exitcode(status), used.ru_maxrss / 1024, used.ru_utime + used.ru_stime)
"""


def measured_play(folder, *args, piped=()):
    """Runs `ostbc rx` under a cap of 2 GiB. Returns its status, peak MiB and CPU seconds."""
    arguments = [sys.executable, "-Sc", _MEASURE, COMMAND, "rx", "-o", "out", "--play", *args]
    with subprocess.Popen(
        arguments, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdin.writelines(piped)
        status, mebibytes, seconds = process.communicate()[0].splitlines()[-1].split()
    return int(status), float(mebibytes), float(seconds)


def play_after_silence(folder, burst, mebibytes, through_pipe):
    """A WAV of floats. Its length wraps at 4 GiB, and on disk the silence takes no room."""
    size = (mebibytes << 20) + burst.nbytes
    header = riff(wav_format(FLOAT, 32, rate=10**6), chunk(b"data", b"", size % 2**32))
    if through_pipe:
        return measured_play(folder, "-", piped=[header, *[bytes(1 << 20)] * mebibytes, burst])
    with open(folder / "long.wav", "wb") as stream:
        stream.write(header)
        stream.seek(len(header) + (mebibytes << 20))
        stream.write(burst)
    return measured_play(folder, "long.wav")
