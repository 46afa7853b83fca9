# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings from Python and in flowgraphs: tuning, gaps, codes and write errors."""
import errno
import json
import os
import sys

import jsonschema
import numpy as np
import pytest
from companion import compile_flowgraph, flowgraph, run
from gnuradio import blocks, gr, ostbc
from gnuradio.ostbc.recording._tuning import Tuning
from hypothesis import given, settings, strategies as st
from recording_support import SIGNAL, parts, save, sigmf_files, time_value
from support import data_of, gaussian, reference_file, run_block, tag, tags_of

OWN_G4 = "G4 = [x1 x2 x3 0; -x2* x1* 0 x3; -x3* 0 x1* -x2; 0 -x3* x2* x1]"


def captures(path):
    return json.loads(path.read_text())["captures"]


def test_what_is_written_is_sigmf_and_comes_back(tmp_path):
    config = ostbc.modem_config(waveform="ofdm", fft_size=256)
    path = ostbc.write_recording(
        tmp_path / "r", SIGNAL, 2e6, frequency_hz=9e8, code="G4", config=config, gaps=[(50, 7)]
    )
    assert (tmp_path / "r.sigmf-data").read_bytes() == parts(SIGNAL).tobytes()
    assert captures(path) == [
        {"core:sample_start": 0, "core:global_index": 0, "core:frequency": 9e8},
        {"core:sample_start": 50, "core:global_index": 57, "core:frequency": 9e8},
    ]
    back = ostbc.read_recording(path)
    assert np.array_equal(back.samples, SIGNAL)
    assert (back.sample_rate, back.frequency_hz, back.gaps) == (2e6, 9e8, [(50, 7)])
    assert (back.code.name, back.config.fft_size, back.config.sample_rate) == ("G4", 256, 2e6)
    schema = json.loads(reference_file("sigmf-schema.json").read_text())
    jsonschema.validate(json.loads(path.read_text()), schema)


@pytest.mark.parametrize(
    "code",
    [
        ostbc.code_from_text(OWN_G4),
        ostbc.code("G8", 5),
        ostbc.code("G4").with_rotation([0, 45, 0]),
        ostbc.code_from_matrices(ostbc.code("lte").A, ostbc.code("lte").B, "alamouti"),
    ],
    ids=repr,
)
def test_the_code_comes_back_whatever_its_name(tmp_path, code):
    back = ostbc.read_recording(ostbc.write_recording(tmp_path / "r", [0j], 1, code=code)).code
    x = gaussian(np.random.default_rng(1), code.symbols)
    assert np.array_equal(
        back.suited_to("bpsk").codeword(x), code.suited_to("bpsk").codeword(x)
    )


@pytest.mark.parametrize("note", ["表示ソフト能", 'ü\n"quoted"'])
@pytest.mark.parametrize("encoding", ["cp932", "cp1252"])
def test_metadata_in_a_code_page_with_its_numbers_as_text(tmp_path, encoding, note):
    config = ostbc.modem_config(rolloff=0.5)
    path = ostbc.write_recording(tmp_path / "r", SIGNAL, 2e6, code="G4", config=config)
    document = json.loads(path.read_text(), parse_int=str, parse_float=str)
    document["global"]["core:description"] = note
    path.write_bytes(json.dumps(document, ensure_ascii=False).encode(encoding, "replace"))
    back = ostbc.read_recording(path)
    assert np.array_equal(back.samples, SIGNAL)
    assert (back.sample_rate, back.code.antennas, back.config.rolloff) == (2e6, 4, 0.5)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"samples": np.zeros((700, 2))}, "1 to 64 channels, not 700"),
        ({"samples": ["a"]}, "must be numbers"),
        ({"sample_rate": float("nan")}, "sample_rate"),
        ({"frequency_hz": float("inf")}, "frequency_hz"),
        ({"gaps": [(9, 1), (3, 1)]}, "in order"),
        ({"code": "G9"}, "G9"),
    ],
)
def test_a_bad_argument_writes_nothing(tmp_path, arguments, words):
    with pytest.raises(ValueError, match=words):
        ostbc.write_recording(
            tmp_path / "r", **{"samples": SIGNAL, "sample_rate": 1, **arguments}
        )
    assert not os.listdir(tmp_path)


@pytest.fixture(scope="module")
def gapped(tmp_path_factory):
    gaps = [(100, 5), (101, 6), (400, 7)]
    return (
        ostbc.write_recording(tmp_path_factory.mktemp("r") / "r", SIGNAL, 1e3, gaps=gaps),
        gaps,
    )


@given(st.integers(0, 720), st.integers(20, 800))
def test_parts_and_blocks_make_up_the_whole(gapped, first, count):
    path, gaps = gapped
    part = ostbc.read_recording(path, first=first, count=count)
    assert np.array_equal(part.samples, SIGNAL[:, first : first + count])
    found = list(ostbc.iterate_recording(path, count, first=first))
    assert [block.first for block in found] == list(range(first, 700, count))
    assert all(np.array_equal(b.samples, SIGNAL[:, b.first : b.first + count]) for b in found)
    assert [(b.first + at, lost) for b in found for at, lost in b.gaps] == [
        gap for gap in gaps if gap[0] >= first
    ]


def tones(frequencies, count, rate):
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(count) / rate))


@settings(max_examples=25)
@given(st.floats(-1.2, 1.6), st.floats(-0.4, 0.4), st.floats(-0.5, 0.5), st.booleans())
def test_tuning_moves_a_tone_and_keeps_its_time(decades, place, offset, swap):
    rate = 1e6 * 10**decades
    wanted_hz, offset_hz = place * min(rate, 1e6), offset * rate
    recorded = tones([wanted_hz + offset_hz], int(rate * 2e-3), rate)
    recorded = 1j * recorded.conj() if swap else recorded
    result = Tuning(rate, 1e6, offset_hz, swap).of_array(recorded.astype(np.complex64))
    assert abs(result.shape[1] - recorded.shape[1] * 1e6 / rate) <= 1
    error = result - tones([wanted_hz], result.shape[1], 1e6)
    assert np.abs(error[:, 500:1500]).max() < 0.01


def test_tuning_keeps_a_neighbour_out():
    neighbours = tones([560e3, -700e3, 1.1e6], 9000, 2.4e6).astype(np.complex64)
    assert np.abs(Tuning(2.4e6, 1e6).of_array(neighbours)[:, 100:-100]).max() < 10 ** (-58 / 20)


def test_the_live_retuner_follows_gaps_and_nothing_else():
    x = tones([130e3], 6000, 2e6).astype(np.complex64)
    times = [(0, 0.25), (1000, 0.2505), (4000, 0.5)]
    tags = {0: [tag(at, "rx_time", time_value(7, fraction)) for at, fraction in times]}
    tuning = Tuning(2e6, 1e6, 100e3)
    (sink,) = run_block(tuning.block(1), x, "c", tags, chunk=97)
    assert sorted(tags_of(sink)) == [
        (0, "rx_rate", 1e6),
        (0, "rx_time", (7, 0.25)),
        (2000, "rx_time", (7, 0.5)),
    ]
    error = data_of([sink]) - tones([30e3], len(sink.data()), 1e6)
    assert max(np.abs(error[0, 50:1950]).max(), np.abs(error[0, 2050:2900]).max()) < 0.01


def test_the_source_tags_the_start_and_each_gap(gapped):
    sinks = run_block(ostbc.sigmf_source(gapped[0]), [], "cc", chunk=64)
    assert np.array_equal(data_of(sinks), SIGNAL)
    times = [(at, sum(value)) for at, key, value in tags_of(sinks[1]) if key == "rx_time"]
    assert times == [(0, 0), (100, 0.105), (101, 0.112), (400, 0.418)]


def test_the_source_repeats(tmp_path):
    source = ostbc.sigmf_source(save(tmp_path, sigmf_files("r", SIGNAL)), 1, repeat=True)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source, blocks.head(8, 2100), sink)
    graph.run()
    assert np.array_equal(sink.data(), np.tile(SIGNAL[0], 3))
    with pytest.raises(ValueError, match="the recording has 2"):
        ostbc.sigmf_source(tmp_path / "r", 3)


def test_the_sink_begins_a_capture_at_each_overflow_and_retuning(tmp_path):
    tags = [
        tag(0, "rx_time", time_value(1_700_000_000, 0.5)),
        tag(0, "rx_freq", 1e9),
        tag(100, "rx_time", time_value(1_700_000_000, 0.5001)),
        tag(200, "rx_time", time_value(1_700_000_001, 0.5002)),
        tag(200, "rx_freq", 1e9),
        tag(300, "rx_freq", 2e9),
    ]
    run_block(ostbc.sigmf_sink(tmp_path / "r", 2, 1e6), SIGNAL, "", {0: tags}, chunk=64)
    assert (tmp_path / "r.sigmf-data").read_bytes() == parts(SIGNAL).tobytes()
    keys = ("core:sample_start", "core:global_index", "core:frequency")
    assert [tuple(map(c.get, keys)) for c in captures(tmp_path / "r.sigmf-meta")] == [
        (0, 0, 1e9),
        (200, 1_000_200, 1e9),
        (300, 1_000_300, 2e9),
    ]


def test_the_sink_goes_on_after_a_restart(tmp_path):
    graph, source = gr.top_block(), blocks.vector_source_c(SIGNAL[0])
    sink = ostbc.sigmf_sink(tmp_path / "r")
    graph.connect(source, sink)
    for runs in (1, 2, 3):
        graph.run()
        source.rewind()
        assert np.array_equal(
            ostbc.read_recording(tmp_path / "r").samples, np.tile(SIGNAL[:1], runs)
        )
    assert sorted(os.listdir(tmp_path)) == ["r.sigmf-data", "r.sigmf-meta"]


@pytest.mark.parametrize("gaps", [0, 100])
def test_a_full_disk_leaves_a_valid_recording(tmp_path, monkeypatch, gaps):
    """With many captures, the metadata needs more room than was reserved for it."""
    write, room = os.pwrite, 300_003

    def write_to_small_disk(descriptor, data, position):
        free = room - sum(path.stat().st_size for path in tmp_path.iterdir())
        count = min(len(data), free + os.fstat(descriptor).st_size - position)
        if not count:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data[:count], position)

    monkeypatch.setattr(os, "pwrite", write_to_small_disk)
    long = np.tile(SIGNAL, 40)
    sink = ostbc.sigmf_sink(tmp_path / "r", 2)
    run_block(sink, long, "", {0: [tag(n, "rx_time", time_value(n, 0)) for n in range(gaps)]})
    kept = ostbc.read_recording(tmp_path / "r")
    count = kept.samples.shape[1]
    assert sink.error.errno == errno.ENOSPC and len(kept.gaps) == max(0, gaps - 1)
    assert count == (room - 4096) // 16 or (gaps and count > 0.7 * room / 16)
    assert np.array_equal(kept.samples, long[:, :count])
    with pytest.raises(OSError, match="other.sigmf"):
        ostbc.write_recording(tmp_path / "other", long, 1e6)
    assert sorted(os.listdir(tmp_path)) == ["r.sigmf-data", "r.sigmf-meta"]


def test_companion_copies_a_recording(tmp_path):
    ostbc.write_recording(tmp_path / "in", SIGNAL, 1e6, frequency_hz=1e9, gaps=[(50, 7)])
    stored = {"stored_code": "lte", "stored_config": {"waveform": "ofdm"}}
    parts = {
        "source": ("ostbc_sigmf_source", {"path": "in.sigmf-meta", "swap_iq": True}),
        "sink": ("ostbc_sigmf_sink", {"path": "out.sigmf-meta", "sample_rate": 1e6, **stored}),
    }
    compile_flowgraph(flowgraph(parts, ["source:0 sink:0", "source:1 sink:1"]), tmp_path)
    run([sys.executable, "graph.py"], tmp_path)
    copy = ostbc.read_recording(tmp_path / "out")
    assert np.array_equal(copy.samples, 1j * SIGNAL.conj())
    assert (copy.gaps, copy.frequency_hz) == ([(50, 7)], 1e9)
    assert (copy.code.name, copy.config.waveform) == ("lte", "ofdm")
