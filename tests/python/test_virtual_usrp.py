# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual USRP and the radio set-up, through the unmodified gr-uhd blocks."""
import os
import re
import subprocess
import sys

import numpy as np
import pmt
import pytest
from companion import compile_flowgraph, complaints, dropped, flowgraph, run
from gnuradio import gr, ostbc, uhd
from gnuradio.ostbc.radio import _clocks as _radio_clocks
from support import gaussian, run_block, tag, tags_of
from virtual_radio import (
    FREQ,
    capture,
    device,
    exchange,
    feed,
    from_first_sound,
    open_both,
    plain_device,
    wait_for,
)

MODULE = ostbc.virtual_usrp_path()
STEP = 1 / 32767


def noise(antennas, samples=3000):
    return 0.05 * gaussian(np.random.default_rng(1), antennas, samples)


def uhd_program(name, args):
    environment = {**os.environ, "UHD_MODULE_PATH": os.path.dirname(MODULE)}
    return subprocess.run(
        [name, "--args", args], env=environment, capture_output=True, text=True, check=True
    ).stdout


def test_uhds_own_programs_find_and_describe_it():
    args = device(serial="BENCH", tx_channels=8, rx_channels=2, mboards=2)
    assert "serial: BENCH" in uhd_program("uhd_find_devices", args)
    text = uhd_program("uhd_usrp_probe", args)
    counts = [text.count(word) for word in ("Mboard:", "TX Frontend:", "RX Frontend:")]
    assert counts == [2, 8, 2]


def test_aligned_boards_send_and_receive_sample_exact():
    h = np.array([[1, 0.5j, -0.5, 0.25 - 0.25j], [0.5, 1, 1j, -1]])
    args = plain_device(tx_channels=4, mboards=2, matrix="1:0.5j:-0.5:0.25-0.25j/0.5:1:1j:-1")
    sent = noise(4)
    tx, rx = open_both(args, 4, 2, tx={"lo_offset_hz": 2e6}, rx={"lo_offset_hz": -3e6})
    received = from_first_sound(exchange(tx, rx, sent), 3000)
    assert np.abs(received - h @ sent).max() < 4 * STEP
    assert (tx.counters().bursts, tx.counters().acknowledged) == (1, 1)


def test_without_the_pps_step_boards_are_refused_and_would_indeed_be_out_of_step(monkeypatch):
    def arguments():
        return plain_device(tx_channels=2, rx_channels=1, mboards=2)

    with pytest.raises(RuntimeError, match="out of step, board 1"):
        ostbc.usrp_transmitter(2, arguments(), FREQ, 20, align_pps=False)
    monkeypatch.setattr(_radio_clocks, "verify_alignment", lambda *_: None)
    tx, rx = open_both(arguments(), 2, 1, tx={"align_pps": False})
    received = exchange(tx, rx, np.full((2, 1000), 0.25))
    assert np.count_nonzero(received) == 2000


def test_impairments_are_those_of_the_channel_block():
    sent = noise(2)
    args = plain_device(
        tx_channels=2,
        rx_channels=1,
        taps="1:0:0.5j",
        tx_delay_samples="0:3",
        tx_gain_db="0:-6",
        rx_gain_db=3,
        amplifier_saturation=0.08,
    )
    received = from_first_sound(exchange(*open_both(args, 2, 1), sent), 3000)
    compressed = sent * [[1], [10 ** (-6 / 20)]]
    compressed /= (1 + np.abs(compressed / 0.08) ** 4) ** 0.25
    mixed = compressed[0] + np.r_[0, 0, 0, compressed[1, :-3]]
    expected = np.convolve(mixed, [1, 0, 0.5j])[:3000] * 10 ** (3 / 20)
    assert np.abs(received[0] - expected).max() < 8 * STEP


def test_snr_refers_to_the_power_sent_and_mistuning_adds_to_the_offset():
    args = plain_device(tx_channels=1, rx_channels=1, snr=20, samples_per_symbol=1, cfo_hz="1k")
    tx, rx = open_both(args, 1, 1, rx={"freq_hz": FREQ - 2500})
    received = exchange(tx, rx, np.full((1, 20000), 0.5))[0]
    tone = received[np.flatnonzero(np.abs(np.convolve(received, np.ones(20) / 20)) > 0.4)[0] :]
    flat = tone[:19000] * np.exp(-2j * np.pi * 3500e-6 * np.arange(19000))
    assert 10 * np.log10(abs(flat.mean()) ** 2 / flat.var()) == pytest.approx(20, abs=0.2)


def test_every_channel_setting_is_a_device_argument():
    with pytest.raises(ValueError) as refusal:
        ostbc.usrp_transmitter(1, device(unheard_of=1), FREQ, 20)
    names = {name for name in dir(ostbc.channel_config) if not name.startswith("_")}
    assert names - set(re.findall(r"\w+", str(refusal.value))) <= {"h", "sample_rate", "off"}


def test_interference_and_each_boards_offset_are_where_the_arguments_put_them():
    faults = {"tone_db": -6, "tone_hz": "120k", "tx_cfo_hz": "0:5k", "signal_power": 0.02}
    args = plain_device(tx_channels=2, rx_channels=1, **faults)
    received = exchange(*open_both(args, 2, 1), np.full((2, 20000), 0.1))[0]
    burst = received[np.flatnonzero(np.abs(received) > 0.12)[0] + 500 :][:10000]
    lines = np.abs(np.fft.fft(burst)) / len(burst)
    # The bins are 100 Hz apart.
    assert lines[[0, 50, 1200]] == pytest.approx([0.1, 0.1, 0.02**0.5 / 2], rel=0.02)


def test_converters_clip_and_gains_subdevices_and_the_channel_map_apply():
    args = plain_device(tx_channels=4, matrix="0.5:0:0:0/0:0:0:0.5", reference_gain_db=20)
    tx, rx = open_both(
        args,
        2,
        2,
        tx={"subdev": "B:1 A:1 A:0", "channels": [2, 0], "gain_db": [20, 14], "ports": "tx/rx"},
        rx={"channels": [1, 0], "gain_db": [20, 40]},
    )
    received = from_first_sound(exchange(tx, rx, [[0.1, 0.5], [0.5j, 3 - 3j]]), 2)
    weak = 0.5 * 10 ** (-6 / 20)
    assert np.allclose(received, [[0.5j * weak, (1 - 1j) * weak], [0.5, 1]], atol=1e-3)


def test_the_rate_is_coerced_and_bursts_keep_to_its_grid():
    settings = {"sample_rate": 0.7e6}
    args = plain_device(tx_channels=1, rx_channels=1)
    tx, rx = open_both(args, 1, 1, tx={**settings, "gap_s": 1e-3}, rx=settings)
    assert tx.sample_rate() == rx.sample_rate() == pytest.approx(200e6 / 286, rel=1e-12)
    received = exchange(tx, rx, np.full((1, 5 * 333), 0.5), bursts=5)
    assert np.count_nonzero(received) == 5 * 333
    assert (tx.counters().acknowledged, tx.counters().late) == (5, 0)


@pytest.mark.parametrize(
    "fault, heard, counted",
    [
        ("late_burst", 0, (4, 1, 0, 0)),
        ("underflow_burst", 500, (4, 0, 1, 0)),
        ("overflow_burst", 3000, (5, 0, 0, 1)),
    ],
)
def test_an_injected_fault_is_counted_once_and_hits_one_burst(fault, heard, counted):
    tx, rx = open_both(plain_device(tx_channels=2, rx_channels=1, **{fault: 2}), 2, 1)
    sent = np.tile(np.repeat(np.arange(1, 6) / 20, 5000), (2, 1))
    levels = np.rint(exchange(tx, rx, sent, bursts=5)[0].real * 10).astype(int)
    assert np.bincount(levels)[1:].tolist() == [5000, 5000, heard, 5000, 5000]
    sending, stream = tx.counters(), rx.counters()
    assert (sending.acknowledged, sending.late, sending.underflows, stream.overflows) == counted
    assert stream.lost_samples == 2000 * stream.overflows


def test_a_stock_source_sees_an_overflow_as_a_jump_in_time():
    source = uhd.usrp_source(
        device(overflow_sample=1000), uhd.stream_args("fc32", channels=[0])
    )
    source.set_time_now(uhd.time_spec(100.0), 0)
    graph = gr.top_block()
    (received,) = capture(graph, source, 1)
    graph.start()
    wait_for(lambda: len(received.data()) > 2000)
    graph.stop()
    graph.wait()
    times = [
        (offset, sum(value)) for offset, key, value in tags_of(received) if key == "rx_time"
    ]
    assert [offset for offset, _ in times] == [0, 1000]
    assert times[0][1] >= 100
    assert times[1][1] - times[0][1] == pytest.approx(3000e-6, abs=1e-9)


def test_a_burst_keeps_its_own_time():
    tx, rx = open_both(plain_device(tx_channels=1, rx_channels=1), 1, 1)
    past = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0.0))
    tags = [tag(0, "packet_len", 10), tag(0, "tx_time", past), tag(10, "packet_len", 10)]
    run_block(tx, [np.ones(20, complex)], "", {0: tags})
    assert (tx.counters().late, tx.counters().acknowledged) == (1, 1)


@pytest.mark.parametrize(
    "tags, words",
    [([], "no length tag"), ([tag(0, "packet_len", 9), tag(0, "tx_time", 1.5)], "tuple")],
)
def test_bad_tags_end_the_stream_with_a_reason(tags, words):
    tx = ostbc.usrp_transmitter(1, device(), FREQ, 20)
    graph = gr.top_block()
    feed(graph, tx, np.ones((1, 9)), tags)
    graph.run()
    with pytest.raises(RuntimeError, match=words):
        tx.check()
    assert tx.counters().bursts == 0


def test_a_silent_device_ends_the_flowgraph():
    rx = ostbc.usrp_receiver(2, device(dead_sample=5000), FREQ, 20, timeout_s=0.5)
    run_block(rx, [], "cc")
    with pytest.raises(RuntimeError, match="no samples"):
        rx.check()


@pytest.mark.parametrize(
    "arguments, settings, error, words",
    [
        ({"tx_channels": 2}, {}, ValueError, "2 transmit channels, and 4 are needed"),
        ({}, {"subdev": "A:0 B:0"}, ValueError, "2 transmit channels"),
        ({}, {"subdev": "C:0"}, ValueError, "no tx subdevice C:0"),
        ({}, {"channels": [9, 1, 2, 3]}, ValueError, "counted from 0"),
        ({}, {"channels": [0, 0, 1, 2]}, ValueError, "different channels"),
        ({}, {"ports": "RX2"}, ValueError, "only TX/RX"),
        ({}, {"gain_db": 95}, ValueError, "from 0 to 90 dB"),
        ({}, {"gain_db": [1, 2]}, ValueError, "each of 4 antennas"),
        ({}, {"freq_hz": 7e9}, ValueError, "frequency"),
        ({}, {"lo_offset_hz": 5e8}, ValueError, "smaller LO offset"),
        ({}, {"sample_rate": 1e3}, ValueError, "nearest"),
        ({}, {"clock_source": "atomic"}, ValueError, "clock source 'atomic'"),
        ({"mboards": 2}, {"time_source": "internal"}, ValueError, "one PPS signal"),
        ({"mboards": 2, "no_ref": 1}, {}, RuntimeError, "board 1 has not locked.*10 MHz"),
        ({"mboards": 2, "no_pps": 0}, {}, RuntimeError, "board 0 sees no PPS"),
        ({"mboards": 2, "no_pps": 1}, {}, RuntimeError, "board 1 by .* PPS IN"),
        ({"no_lo": 0}, {}, RuntimeError, "oscillator of transmit channel 0"),
        ({"snrr": 3}, {}, ValueError, "snrr"),
        ({"snr": "high"}, {}, ValueError, "snr must be a number"),
        ({"tx_channels": 65}, {}, ValueError, "tx_channels"),
        ({"matrix": "1:2"}, {}, ValueError, "h must be 2x8"),
        ({"cfo_hz": "600k"}, {}, ValueError, "cfo_hz"),
        ({"tone_db": 3, "tone_hz": "600k"}, {}, ValueError, "tone_hz"),
        ({"interferer_kind": "owl"}, {}, ValueError, "interferer_kind"),
        ({"replay": "/no/such/file"}, {}, ValueError, "cannot read"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(arguments, settings, error, words):
    settings = {"freq_hz": FREQ, "gain_db": 20, "timeout_s": 0.5, **settings}
    with pytest.raises(error, match=words):
        ostbc.usrp_transmitter(4, device(**arguments), **settings)


def test_a_b210_is_refused_two_channels_one_way_and_one_the_other():
    with pytest.raises(ValueError, match="B210.*two antennas both ways"):
        open_both(device(product="B210"), 2, 1)
    assert open_both(device(product="B210"), 2, 2)[1].describe()["model"] == "B210"


@pytest.mark.parametrize("key", ["ostbc_usrp_transmitter", "ostbc_usrp_receiver"])
@pytest.mark.parametrize("settings", [{"gain_db": [1, 2, 3]}, {"channels": [0]}, {"args": ""}])
def test_a_bad_setting_turns_the_companion_block_red(key, settings):
    assert any("Assertion" in text for text in complaints(dropped(key, **settings)))


def test_a_companion_flowgraph_sends_and_receives(tmp_path):
    noise(1).tofile(tmp_path / "sent.bin")
    args = plain_device(tx_channels=1, rx_channels=1, replay="sent.bin")
    radio = {"antennas": 1, "args": args, "gain_db": "gain", "timeout_s": 120}
    graph = {
        "samp_rate": ("variable", {"value": 1e6}),
        "gain": ("variable", {"value": 20}),
        "source": ("blocks_vector_source_x", {"vector": "[0] * 100", "repeat": False}),
        "bursts": ("blocks_stream_to_tagged_stream", {"packet_len": 100}),
        "tx": ("ostbc_usrp_transmitter", radio),
        "rx": ("ostbc_usrp_receiver", radio),
        "head": ("blocks_head", {"num_items": 3000}),
        "sink": ("blocks_file_sink", {"file": '"received.bin"'}),
    }
    wires = ["source:0 bursts:0", "bursts:0 tx:0", "rx:0 head:0", "head:0 sink:0"]
    compile_flowgraph(flowgraph(graph, wires), tmp_path)
    run([sys.executable, "graph.py"], tmp_path)
    received = np.fromfile(tmp_path / "received.bin", np.complex64)
    assert np.abs(received - noise(1)[0]).max() < STEP
