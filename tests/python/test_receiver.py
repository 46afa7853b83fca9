# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem without a flowgraph, its threads, its time tags, and what it says of faults."""
import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, ostbc
from hypothesis import given, settings, strategies
from modem_support import WAVEFORMS, over_air, payloads_of, random_payloads, receive, transmit
from support import data_of, gaussian, run_block, tag

two_waveforms = pytest.mark.parametrize("waveform", ["sc", "ofdm"])
MEASUREMENTS = [
    name for name, member in vars(ostbc.received_packet).items() if isinstance(member, property)
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    strategies.binary(min_size=1, max_size=600),
    strategies.sampled_from(["siso", "alamouti", "G4", "G8"]),
    strategies.sampled_from(WAVEFORMS),
    strategies.sampled_from(["none", "3/4", "ldpc-1/3", "ldpc-5/6"]),
    strategies.sampled_from([0, 48]),
)
def test_demodulate_undoes_modulate(payload, code, waveform, fec, padding):
    sent = ostbc.modulate(code, payload, waveform=waveform, fec=fec, padding_samples=padding)
    packets = ostbc.demodulate(code, over_air(sent, 2), waveform=waveform)
    assert payloads_of(packets) == [payload]


def test_modulate_gives_what_the_block_sends():
    sent = ostbc.modulate("G4", bytearray(b"hello"), constellation="16qam")
    assert sent.dtype == np.complex64
    np.testing.assert_array_equal(sent, transmit("G4", [b"hello"], constellation="16qam"))


def test_demodulate_takes_one_row_and_keeps_failed_frames_on_request():
    (y,) = over_air(ostbc.modulate("siso", bytes(500), constellation="256qam"), 1, 5)
    assert ostbc.demodulate("siso", list(y)) == []
    assert [p.crc_ok for p in ostbc.demodulate("siso", y, keep_failed=True)] == [False]
    assert ostbc.demodulate("siso", []) == []


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: ostbc.modulate("G4", b""), "8192"),
        (lambda: ostbc.demodulate("G4", np.zeros((5000, 2))), r"\(5000, 2\)"),
        (lambda: ostbc.demodulate("G4", np.zeros((0, 2))), "antennas"),
        (lambda: ostbc.demodulate("G4", "text"), "complex"),
        (lambda: ostbc.demodulate("G4", [0], ideal=True), "flowgraph"),
        (lambda: ostbc.packet_rx("G4", threads=0), "threads"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@two_waveforms
def test_threads_and_chunks_change_nothing_even_for_a_second_pass(waveform):
    payloads = random_payloads(*[30, 400, 100] * 8)
    y = over_air(transmit("G4", payloads, waveform=waveform, fec="ldpc-1/2"), 2, -3.5)
    y[:, y.shape[1] // 2 :] += 3 * np.exp(0.7j * np.arange(y.shape[1] - y.shape[1] // 2))
    first, _ = receive("G4", y, waveform=waveform)
    assert 0 < sum(p.rescued for p in first) < len(first)
    for threads, chunk in [(2, 10_000_000), (3, 997), (1, 61)]:
        packets, receiver = receive("G4", y, chunk=chunk, waveform=waveform, threads=threads)
        assert len(packets) == len(first) == receiver.counters().packets
        for name in MEASUREMENTS:
            for ours, theirs in zip(packets, first):
                np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), name)


def time_tag(offset, whole_s, fraction_s):
    time = pmt.make_tuple(pmt.from_uint64(whole_s), pmt.from_double(fraction_s))
    return tag(offset, "rx_time", time)


@pytest.mark.parametrize("whole_s", [0, 1_800_000_000])
@pytest.mark.parametrize("lost", [0, 1, -1])
def test_a_time_tag_is_a_gap_only_if_it_disagrees_with_the_count(whole_s, lost):
    rate, y = 25e6, over_air(transmit("alamouti", [bytes(500)]))
    tags = [
        time_tag(0, whole_s, 1 - 1000 / rate),
        tag(0, "rx_rate", rate),
        time_tag(3000, whole_s + 1, (2000 + lost) / rate),
        tag(3000, "rx_rate", rate),
    ]
    packets, receiver = receive("alamouti", y, tags)
    counters = receiver.counters()
    assert (len(packets), counters.restarts, counters.cut_off) == (
        (0, 1, 1) if lost else (1, 0, 0)
    )


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("fec", ["1/2", "ldpc-1/2"])
def test_a_packet_comes_out_with_its_last_sample_after_stock_blocks(waveform, fec):
    sent = ostbc.modulate("siso", b"x", waveform=waveform, fec=fec, padding_samples=0)
    graph, receiver = gr.top_block(), ostbc.packet_rx("siso", waveform=waveform)
    graph.connect(
        blocks.vector_source_c(over_air(sent)[0].tolist()),
        filter.fir_filter_ccf(1, [1]),
        blocks.multiply_const_cc(0.5),
        receiver,
    )
    graph.run()
    assert receiver.counters().packets == 1


def through(waveform, rx=2, packets=6, code="G4", **faults):
    modem = {"waveform": waveform, "padding_samples": 1500}
    sender = ostbc.packet_tx(code, **modem)
    sent = transmit(code, random_payloads(*[500] * packets), **modem)
    if "fading" not in faults:
        faults["h"] = np.exp(2j * np.pi * np.random.default_rng(5).random((rx, len(sent))))
    air = ostbc.mimo_channel(
        len(sent),
        rx,
        signal_power=sender.signal_power(),
        samples_per_symbol=sender.samples_per_symbol(),
        **{"snr_db": 20, **faults},
    )
    return receive(code, data_of(run_block(air, sent, "c" * rx)) / 30, waveform=waveform)


@two_waveforms
@pytest.mark.parametrize(
    "faults, kind, level_db, hz",
    [
        ({"tone_db": 18, "tone_hz": 120e3}, "carrier", 18, 120e3),
        ({"interferer_db": 18, "interferer_kind": "qpsk"}, "co-channel", 18, 0),
        (
            {"interferer_db": 20, "interferer_hz": -80e3, "interferer_bandwidth_hz": 40e3},
            "narrow-band",
            20,
            -80e3,
        ),
        ({"impulse_db": 38, "impulse_rate_hz": 5e3}, "impulses", 38, 0),
    ],
)
def test_metadata_describes_the_interference(waveform, faults, kind, level_db, hz):
    packets, receiver = through(waveform, **faults)
    assert len(packets) == 6 == receiver.counters().rescued
    assert {p.interference for p in packets} == {kind}
    assert np.median([p.interference_db for p in packets]) == pytest.approx(level_db, abs=2)
    assert np.median([p.interference_hz for p in packets]) == pytest.approx(hz, abs=3e3)


@two_waveforms
@pytest.mark.parametrize("end, hz", [("tx", 30), ("tx", 150), ("rx", 1000)])
def test_metadata_has_each_antennas_frequency(waveform, end, hz):
    packets, _ = through(waveform, cfo_hz=2000, **{f"{end}_cfo_hz": [0, hz]})
    offsets = np.median([getattr(p, f"{end}_cfo_hz") for p in packets], axis=0)
    expected = 2000 + np.repeat([0, hz], len(offsets) // 2)
    assert len(packets) == 6
    np.testing.assert_allclose(offsets, expected, atol=0.2 * hz)


@two_waveforms
@pytest.mark.parametrize("hz", [0, 40, 250])
def test_metadata_has_the_doppler_spread(waveform, hz):
    packets, _ = through(waveform, **({"fading": "doppler", "doppler_hz": hz} if hz else {}))
    assert len(packets) == 6
    assert np.median([p.doppler_hz for p in packets]) == pytest.approx(hz, rel=0.35, abs=3)


@two_waveforms
@pytest.mark.parametrize(
    "faults, words",
    [
        (
            {"tone_db": 8, "tone_hz": 120e3, "snr_db": -1},
            r"carrier at \+120 kHz is [789] dB over the signal",
        ),
        ({"tone_db": 8, "tone_hz": -50e3, "snr_db": -20}, "no preamble"),
        ({"tone_db": 40, "tone_hz": -50e3, "snr_db": -20}, "at -50 kHz is .* over the noise"),
        ({"fading": "doppler", "doppler_hz": 2800}, r"Doppler spread of about [23][.\d]* kHz"),
        ({"tx_cfo_hz": [0, 2200], "snr_db": 4}, "transmit antennas are 2.* share no reference"),
    ],
)
def test_the_diagnosis_names_the_fault(waveform, faults, words):
    packets, receiver = through(waveform, 1, **faults)
    assert len(packets) < 6
    assert re.search(words, receiver.diagnosis()), receiver.diagnosis()


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_interference_alone_gives_no_frame(waveform):
    rng, n = np.random.default_rng(4), np.arange(300_000)
    common = np.exp(0.3j * n) * 10 * (n < 100_000) + gaussian(rng, len(n)) * 10 * (n > 200_000)
    y = gaussian(rng, 2, len(n)) * (1 + 50 * (rng.random(len(n)) < 1e-3)) + common
    assert ostbc.demodulate("G4", y, waveform=waveform, keep_failed=True) == []
