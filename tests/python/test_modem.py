# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, ostbc
from hypothesis import given, settings, strategies as st
from modem_support import (
    WAVEFORMS,
    drain,
    over_air,
    payloads_of,
    pdu,
    random_payloads,
    receive,
    transmit,
)
from support import gaussian, tag, tags_of

every_waveform = pytest.mark.parametrize("waveform", WAVEFORMS)


@every_waveform
@pytest.mark.parametrize(
    "code", [*ostbc.codes(), ostbc.code("G8", 5), ostbc.code("G4", 3)], ids=str
)
def test_every_code_carries_packets(code, waveform):
    payloads = random_payloads(1, 300)
    y = over_air(transmit(code, payloads, waveform=waveform, constellation="16qam"))
    assert payloads_of(receive(code, y, waveform=waveform)[0]) == payloads


@settings(max_examples=60)
@given(
    st.sampled_from(["alamouti", "G4", "TS"]),
    st.sampled_from(WAVEFORMS),
    st.sampled_from(ostbc.constellations()),
    st.sampled_from(["none", "1/2", "3/4"]),
    st.lists(st.binary(min_size=1, max_size=200), min_size=1, max_size=3),
    st.integers(1, 8),
)
def test_the_header_tells_the_receiver_the_rest(
    code, waveform, constellation, fec, payloads, rx
):
    sent = transmit(
        code,
        payloads,
        waveform=waveform,
        constellation=constellation,
        fec=fec,
        padding_samples=0,
    )
    assert max(np.abs(sent.real).max(), np.abs(sent.imag).max()) <= 1
    packets, _ = receive(code, over_air(sent, rx, 45), waveform=waveform)
    assert [(p.payload, p.constellation, p.fec) for p in packets] == [
        (p, constellation, fec) for p in payloads
    ]


@pytest.mark.parametrize("sps, rolloff", [(3, 0.2), (4, 0.5), (16, 1)])
def test_other_pulses(sps, rolloff):
    shape, payloads = {"samples_per_symbol": sps, "rolloff": rolloff}, random_payloads(200, 9)
    y = over_air(transmit("G4", payloads, constellation="64qam", **shape))
    y *= np.exp(2j * np.pi * 0.05 / sps * np.arange(y.shape[1]))
    assert payloads_of(receive("G4", y, **shape)[0]) == payloads


@every_waveform
@pytest.mark.parametrize("padding", [0, 30_000])
def test_shortest_and_longest_packets_back_to_back_or_far_apart(waveform, padding):
    payloads = random_payloads(1, 8192, 2, 8191, 1)
    y = over_air(transmit("alamouti", payloads, waveform=waveform, padding_samples=padding))
    packets, receiver = receive(
        "alamouti", y[:, padding : y.shape[1] - padding], waveform=waveform
    )
    assert payloads_of(packets) == payloads
    assert receiver.diagnosis() == ""


@every_waveform
def test_any_chunking_gives_the_same_packets(waveform):
    y = over_air(transmit("G4", random_payloads(100, 1, 400), waveform=waveform), 2, 5)
    runs = [receive("G4", y, chunk=chunk, waveform=waveform)[0] for chunk in (3, 997, 100_000)]
    assert len(runs[0]) == 3
    for packets in runs[1:]:
        assert payloads_of(packets) == payloads_of(runs[0])
        np.testing.assert_allclose(
            [p.evm for p in packets], [p.evm for p in runs[0]], rtol=1e-3
        )


def through_channel(code, rx, payload, waveform, ideal=False, **channel):
    transmitter = ostbc.packet_tx(code, waveform=waveform)
    air = ostbc.mimo_channel(
        ostbc.code(code).antennas,
        rx,
        truth_tags=ideal,
        signal_power=transmitter.signal_power(),
        samples_per_symbol=transmitter.samples_per_symbol(),
        **channel,
    )
    receiver = ostbc.packet_rx(code, rx, waveform=waveform, ideal=ideal)
    graph, pdus, symbols = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    for port in range(ostbc.code(code).antennas):
        graph.connect((transmitter, port), (air, port))
    for port in range(rx):
        graph.connect((air, port), (receiver, port))
    graph.msg_connect(receiver, "pdus", pdus, "store")
    graph.msg_connect(receiver, "symbols", symbols, "store")
    transmitter.send(payload)
    transmitter.close()
    graph.run()
    return pmt.to_python(stored(pdus)), pmt.to_python(stored(symbols))[1]


def stored(debug):
    # A message block can see its sender's end before the last message.
    return (
        debug.get_message(0)
        if debug.num_messages()
        else debug.delete_head_nowait(pmt.intern("store"))
    )


@every_waveform
@pytest.mark.parametrize("ideal", [False, True])
def test_metadata_describes_the_channel(waveform, ideal):
    h, (payload,) = gaussian(np.random.default_rng(1), 2, 4), random_payloads(1500)
    (meta, data), symbols = through_channel(
        "G4", 2, payload, waveform, ideal, h=h, snr_db=20, cfo_hz=-12_345, delay_samples=77.4
    )
    assert bytes(data) == payload
    assert meta["snr_db"] == pytest.approx(20, abs=0.8)
    assert meta["cfo_hz"] == pytest.approx(-12_345, abs=10)
    assert meta["arrival_sample"] == pytest.approx(48 + 77.4, abs=0.05)
    assert meta["arrival_time_s"] == pytest.approx(meta["arrival_sample"] / 1e6)
    # Two receive antennas, and three symbols in four slots.
    assert meta["evm"] == pytest.approx(np.sqrt(0.01 / 2 * 0.75), rel=0.2)
    assert np.std(np.abs(symbols.view(np.float32))) * np.sqrt(2) == pytest.approx(
        meta["evm"], rel=0.15
    )
    estimate = meta["channel"].reshape(meta["rx_antennas"], meta["tx_antennas"])
    np.testing.assert_allclose(
        estimate * np.exp(-1j * np.angle(np.vdot(h, estimate))), h, atol=0.06
    )
    np.testing.assert_allclose(
        meta["tx_power_gain"], np.mean(np.abs(h) ** 2, axis=0), rtol=0.06
    )


def test_metadata_has_the_frequency_response():
    taps = [0.5, 0, 0, 0.8j, 0, 0, 0.3]
    (meta, _), _ = through_channel(
        "alamouti", 1, bytes(500), "ofdm", h=[[1, 0.5]], taps=taps, snr_db=35
    )
    expected = np.abs(np.fft.fft(taps, 64))[[*range(-26, 0), *range(1, 27)]]
    np.testing.assert_allclose(
        np.abs(meta["frequency_response"]).reshape(2, 52), [expected, expected / 2], atol=0.03
    )


@every_waveform
@pytest.mark.parametrize("other", [0, np.nan, 1000])
def test_a_dead_or_noisy_antenna_does_no_harm(waveform, other):
    payloads = random_payloads(*[300] * 8)
    (good,) = over_air(transmit("G4", payloads, waveform=waveform), 1, 8)
    alone, _ = receive("G4", [good], waveform=waveform)
    both, _ = receive(
        "G4", [other * gaussian(np.random.default_rng(2), len(good)), good], waveform=waveform
    )
    assert payloads_of(both) == payloads
    assert np.mean([p.evm for p in both]) < 1.1 * np.mean([p.evm for p in alone])


@every_waveform
@pytest.mark.parametrize("damage", ["nan", "inf", "huge", "cut", "gap"])
def test_the_next_whole_packet_is_received(waveform, damage):
    long, short = random_payloads(4000, 50)
    first, second = (
        over_air(transmit("alamouti", [p], waveform=waveform))[0] for p in (long, short)
    )
    tags = []
    if damage in ("cut", "gap"):
        first = first[:5000]
    else:
        first[5000:50_000] = {"nan": np.nan, "inf": np.inf, "huge": 3e37}[damage]
    if damage == "gap":
        tags = [
            tag(5000, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25))),
            tag(5000, "rx_rate", 2e6),
        ]
    packets, receiver = receive(
        "alamouti", [np.concatenate([first, second])], tags, waveform=waveform
    )
    counters = receiver.counters()
    assert payloads_of(packets) == [short]
    assert (counters.cut_off, counters.failed_crcs) == (
        (1, 0) if damage in ("cut", "gap") else (0, 1)
    )
    if damage == "gap":
        assert counters.restarts == 1
        assert packets[0].arrival_time_s == pytest.approx(7.25 + 48 / 2e6, abs=1e-7)


@every_waveform
def test_the_diagnosis_names_the_stage_that_fails(waveform):
    def diagnosis(y, code="G8"):
        packets, receiver = receive(code, y, waveform=waveform)
        assert not packets
        return receiver.diagnosis()

    noise = gaussian(np.random.default_rng(3), 1, 100_000)
    assert "no signal" in diagnosis(0 * noise)
    assert "no preamble" in diagnosis(0.01 * noise + 0.1 * np.exp(0.1j * np.arange(100_000)))
    assert "full scale" in diagnosis(np.sign(noise.real) + 0j)
    sent = (
        transmit("G8", random_payloads(500, 500), waveform=waveform, constellation="256qam") / 4
    )
    assert "CRC" in diagnosis(over_air(sent, 1, 5))
    assert "code probably differs" in diagnosis(over_air(sent), "TH")


def test_bursts_carry_length_and_time_tags():
    transmitter = ostbc.packet_tx("alamouti", length_tag_key="burst")
    time = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), pmt.from_double(12.5))
    transmitter._post(pmt.intern("pdus"), pdu(bytes(10)))
    transmitter._post(pmt.intern("pdus"), pdu(bytes(8192), time))
    short, long = transmitter.burst_samples(10), transmitter.burst_samples(8192)
    for sink in drain(transmitter, 2):
        assert tags_of(sink) == [
            (0, "burst", short),
            (short, "burst", long),
            (short, "tx_time", (12, 0.5)),
        ]
        assert len(sink.data()) == short + long


def test_bad_pdus_are_counted_and_the_flowgraph_lives_on():
    transmitter = ostbc.packet_tx("siso")
    bad_time = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), pmt.intern("soon"))
    floats = pmt.cons(pmt.PMT_NIL, pmt.make_f32vector(3, 1))
    odd_metadata = pmt.list2(pmt.from_long(1), pmt.from_long(2))
    for message in (
        pmt.PMT_NIL,
        pmt.intern("text"),
        floats,
        pdu(b""),
        pdu(b"x", bad_time),
        pdu(bytes(8193)),
        pdu(b"good", odd_metadata),
    ):
        transmitter._post(pmt.intern("pdus"), message)
    (sink,) = drain(transmitter, 1)
    counters = transmitter.counters()
    assert (counters.malformed, counters.oversized, counters.packets) == (5, 1, 1)
    assert payloads_of(receive("siso", [sink.data()])[0]) == [b"good"]


def test_counters_and_settings_print_as_their_fields():
    assert "tx_counters(packets=0, bytes=0," in repr(ostbc.packet_tx("siso").counters())
    assert "waveform='ofdm'" in repr(ostbc.modem_config(waveform="ofdm"))


def test_a_flood_is_bounded_and_accounted_for():
    transmitter = ostbc.packet_tx("siso", queue_bytes=2000)
    for _ in range(500):
        transmitter._post(pmt.intern("pdus"), pdu(bytes(100)))
    drain(transmitter, 1)
    counters = transmitter.counters()
    assert 0 < counters.packets <= 20
    assert counters.packets + counters.dropped == 500


def test_trims_and_amplitude_scale_each_antenna():
    plain = transmit("alamouti", [b"abc"])
    trimmed = transmit("alamouti", [b"abc"], trim_db=[20, 0], amplitude=0.5)
    np.testing.assert_allclose(trimmed, plain * [[0.5], [0.05]], atol=1e-6)


@pytest.mark.parametrize(
    "constellation, peak", [("bpsk", 4 / 3), ("qpsk", 2.276), ("8psk", 2.565)]
)
def test_g4_takes_the_rotation_that_suits_the_constellation(constellation, peak):
    transmitter = ostbc.packet_tx("G4", constellation=constellation)
    transmitter.send(random_payloads(4000)[0])
    drain(transmitter, 4)
    power = transmitter.symbol_power()
    assert power.zero_probability == [0] * 4
    np.testing.assert_allclose(power.peak_to_average, peak, rtol=0.03)


def oversampled_power(samples):
    spectrum = np.fft.fftshift(np.fft.fft(samples), axes=-1)
    return np.abs(np.fft.ifft(spectrum, 4 * samples.shape[-1])) ** 2


@pytest.mark.parametrize(
    "waveform, code, expected_db",
    [
        ("sc", "G8", 2.3),
        ("sc", "G4", 5.3),
        ("sc", "TH", 5.8),
        ("ofdm", "alamouti", 8.3),
        ("ofdm", "G8", 8.3),
        ("ofdm", "G4", 9.2),
        ("ofdm", "TH", 11.0),
        ("dft-ofdm", "alamouti", 5.8),
        ("dft-ofdm", "G8", 5.8),
        ("dft-ofdm", "G4", 7.6),
        ("dft-ofdm", "TH", 8.5),
    ],
)
def test_peak_power_of_the_waveform(waveform, code, expected_db, record_property):
    sent = transmit(code, random_payloads(6000), waveform=waveform, padding_samples=0)
    power = oversampled_power(sent)
    # Preamble, training and header end well before a twentieth.
    start = power.shape[1] // 20
    payload = power[:, start:]
    peak_db = 10 * np.log10(np.percentile(payload, 99.9) / payload.mean())
    record_property("peak_db", peak_db)
    assert peak_db == pytest.approx(expected_db, abs=0.5)
    if waveform != "sc":
        training = power[:, : 4 * (9 * 64 + 3 * len(sent) * 80)]
        assert training.max() < payload.max()
        assert np.percentile(training, 99.9) < np.percentile(payload, 99.9)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ostbc.packet_rx("G8", 9), "from 1 to 8"),
        (lambda: ostbc.packet_tx("G8", samples_per_symbol=1), "from 2 to 64"),
        (lambda: ostbc.packet_tx("G8", fec="2/3"), "none, 1/2, 3/4"),
        (lambda: ostbc.packet_tx("G8", waveform="fm"), "sc, ofdm, dft-ofdm"),
        (lambda: ostbc.packet_tx("G8", amplitude=2), "at most 1"),
        (lambda: ostbc.packet_tx("G8", trim_db=[0]), "each of 8"),
        (lambda: ostbc.packet_tx("G8").send(bytes(8193)), "from 1 to 8192"),
        (
            lambda: ostbc.packet_rx("G8", waveform="ofdm", fft_size=100),
            "power of two from 64 to 2048",
        ),
        (lambda: ostbc.packet_rx("G8", waveform="ofdm", cyclic_prefix=33), "from 4 to 32"),
        (lambda: ostbc.packet_tx("G8", waveform="dft-ofdm", guard_carriers=1), "from 4 to 32"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
