# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os

import jsonschema
import numpy as np
import pytest
from modem_support import WAVEFORMS
from support import assert_one_line_error, ostbc_command, reference_file

DATA = np.random.default_rng(1).bytes(5000)


def record(folder, *options):
    (folder / "in").write_bytes(DATA)
    result = ostbc_command("tx", "in", "--record", "r.sigmf-meta", *options, cwd=folder)
    assert result.returncode == 0, result.stderr
    return json.loads((folder / "r.sigmf-meta").read_text()), np.fromfile(
        folder / "r.sigmf-data", "<c8"
    )


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    meta, samples = record(
        tmp_path_factory.mktemp("made"), "--code", "alamouti", "--rate", "2M"
    )
    return meta, samples.reshape(-1, 2)


def write(folder, meta, data, **fields):
    changes = {f"core:{key}": value for key, value in fields.items()}
    (folder / "r.sigmf-meta").write_text(
        json.dumps({**meta, "global": {**meta["global"], **changes}})
    )
    (folder / "r.sigmf-data").write_bytes(data)


def play(folder, *args):
    return ostbc_command("rx", "-o", "out", "--play", *args, cwd=folder)


def assert_received(folder, *args):
    result = play(folder, *args)
    assert result.returncode == 0, result.stderr
    assert (folder / "out").read_bytes() == DATA
    return result


def test_metadata_is_valid_sigmf(made):
    jsonschema.validate(made[0], json.loads(reference_file("sigmf-schema.json").read_text()))
    assert (made[0]["global"]["core:num_channels"], made[0]["global"]["core:sample_rate"]) == (
        2,
        2e6,
    )


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("code", ["alamouti", "G4", "G8"])
def test_a_recording_plays_with_no_options(tmp_path, code, waveform):
    record(tmp_path, "--code", code, "--waveform", waveform)
    assert_received(tmp_path, "r.sigmf-data")


@pytest.mark.parametrize(
    "name, dtype, scale, offset",
    [
        ("cf32_be", ">f4", 1, 0),
        ("cf64_le", "<f8", 1, 0),
        ("cf64_be", ">f8", 1, 0),
        ("ci16_le", "<i2", 32767, 0),
        ("CI16_BE", ">i2", 32767, 0),
        ("ci8", "i1", 127, 0),
        ("cu8", "u1", 127, 128),
    ],
)
def test_sample_formats(tmp_path, made, name, dtype, scale, offset):
    write(
        tmp_path,
        made[0],
        (made[1].view(np.float32) * scale + offset).astype(dtype).tobytes(),
        datatype=name,
    )
    level = json.loads(assert_received(tmp_path, "r", "--json").stdout)["counters"][
        "level_dbfs"
    ]
    assert level == pytest.approx([10 * np.log10(np.mean(np.abs(made[1]) ** 2))] * 2, abs=0.2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_windows_saves_it(tmp_path, made, encoding):
    meta = {
        **made[0],
        "global": {**made[0]["global"], "core:description": 'Zürich "[[["\\' * 30},
    }
    text = json.dumps(meta, indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "R.SIGMF-META").write_bytes(text.encode(encoding))
    made[1].tofile(tmp_path / "R.SIGMF-DATA")
    assert_received(tmp_path, "R.SIGMF-META")


def test_metadata_whose_numbers_all_became_floats(tmp_path, made):
    write(tmp_path, json.loads(json.dumps(made[0]), parse_int=float), made[1].tobytes())
    assert_received(tmp_path, "r")


def test_a_raw_file_per_antenna(tmp_path, made):
    for antenna in range(2):
        made[1][:, antenna].tofile(tmp_path / f"{antenna}.bin")
        (made[1][:, antenna].copy().view(np.float32) * 300).astype("<i2").tofile(
            tmp_path / f"{antenna}.dat"
        )
    assert_received(tmp_path, "0.bin", "1.bin", "--code", "alamouti")
    assert_one_line_error(play(tmp_path, "0.dat", "1.dat"), "--format")
    assert_received(tmp_path, "0.dat", "1.dat", "--code", "alamouti", "--format", "sc16")


def test_a_truncated_recording_gives_its_whole_packets(tmp_path, made):
    write(tmp_path, made[0], made[1].tobytes()[: made[1].nbytes * 3 // 4 + 3])
    (tmp_path / "out.partial").write_text("earlier")
    result = play(tmp_path, "r.sigmf-meta")
    assert result.returncode == 1
    assert (
        "warning: the recording is truncated" in result.stderr
        and "(2950-4999)" in result.stderr
    )
    assert (tmp_path / "out.partial.1").read_bytes() == DATA[:2950].ljust(5000, b"\0")
    assert (tmp_path / "out.partial").read_text() == "earlier" and not (
        tmp_path / "out"
    ).exists()


def test_a_later_round_fills_a_gap(tmp_path):
    meta, samples = record(tmp_path, "--code", "siso", "--repeat", 2)
    samples[30_000:60_000] = 0
    write(tmp_path, meta, samples.tobytes())
    assert (
        json.loads(assert_received(tmp_path, "r", "--json").stdout)["counters"]["packets"] == 6
    )


@pytest.mark.parametrize(
    "wrong, right",
    [
        ("--code lte", "--code alamouti"),
        ("--code G8", "--code alamouti"),
        ("--waveform ofdm", "--waveform sc"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, made, wrong, right):
    write(tmp_path, made[0], made[1].tobytes())
    assert_one_line_error(play(tmp_path, "r", *wrong.split()), right, status=1)


@pytest.mark.parametrize(
    "change, words",
    [
        ("", "not valid JSON"),
        ('{"global": {', "line 1"),
        ("[1]", "global"),
        ("[" * 100_000, "nested"),
        ('{"global": {"core:version": "1.0.0"}}', "core:datatype"),
        ({"core:datatype": "rf32_le"}, "complex"),
        ({"core:num_channels": 10**9}, "core:num_channels"),
        ({"core:sample_rate": "fast"}, "core:sample_rate"),
        ({"core:dataset": "../in"}, "same folder"),
        ({"core:dataset": "absent"}, "No such file"),
        ({"ostbc:version": 2}, "newer"),
        ({"ostbc:code": "./r.sigmf-meta"}, "not in the catalogue"),
        ({"ostbc:antennas": [1]}, "malformed"),
        ({"ostbc:rolloff": "x"}, "rolloff"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_broken_metadata_is_named(tmp_path, made, change, words):
    text = (
        change
        if isinstance(change, str)
        else json.dumps({"global": {**made[0]["global"], **change}})
    )
    write(tmp_path, made[0], b"")
    (tmp_path / "r.sigmf-meta").write_text(text)
    assert_one_line_error(play(tmp_path, "r"), words)


def test_oversized_metadata_is_refused(tmp_path):
    (tmp_path / "r.sigmf-meta").touch()
    os.truncate(tmp_path / "r.sigmf-meta", (64 << 20) + 1)
    assert_one_line_error(play(tmp_path, "r"), "64 MiB")
