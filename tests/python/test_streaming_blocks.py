# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, ostbc
from hypothesis import given, strategies as st
from support import data_of, gaussian, run_block, tag, tags_of

CODES = st.sampled_from(["siso", "alamouti", "G4", "GS-PB2", "G8"]).map(ostbc.code)
CHUNKS = st.integers(1, 70)
GRID = [complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]


def stock_object(points, dimensionality=1, scaling=digital.constellation.NO_NORMALIZATION):
    return digital.constellation_calcdist(points, [], 4, dimensionality, scaling)


def csi(offset, h):
    return tag(offset, "csi", pmt.init_c32vector(h.size, h.ravel().tolist()))


@given(CODES, st.lists(st.integers(1, 30), min_size=1, max_size=6), CHUNKS)
def test_bursts_are_padded_and_their_length_tags_rescaled(code, lengths, chunk):
    x = gaussian(np.random.default_rng(1), sum(lengths))
    starts = np.cumsum([0, *lengths]).tolist()
    tags = [tag(start, "packet_len", length) for start, length in zip(starts, lengths)]
    sinks = run_block(ostbc.encoder(code), [x], "c" * code.antennas, {0: tags}, chunk)
    bursts = [code.encode(burst) for burst in np.split(x, starts[1:-1])]
    np.testing.assert_array_equal(data_of(sinks), np.hstack(bursts))
    sizes = [burst.shape[1] for burst in bursts]
    expected = [(sum(sizes[:i]), "packet_len", size) for i, size in enumerate(sizes)]
    assert all(tags_of(sink) == expected for sink in sinks)


@pytest.mark.parametrize("ending", [tag(0, "packet_len", 5), tag(4, "tx_eob", True)])
def test_a_short_burst_leaves_while_the_stream_is_still_open(ending):
    class Burst(gr.sync_block):
        def work(self, _, outputs):
            if self.nitems_written(0):
                return 0
            outputs[0][:5] = 1
            self.add_item_tag(0, ending)
            return 5

    class Counter(gr.sync_block):
        def work(self, inputs, _):
            if self.nitems_read(0) + len(inputs[0]) == 8:
                arrived.set()
            return len(inputs[0])

    arrived = threading.Event()
    source, sink = Burst("burst", [], [np.complex64]), Counter("counter", [np.complex64], [])
    graph = gr.top_block()
    graph.connect(source, ostbc.encoder(ostbc.code("G4", antennas=1)), sink)
    graph.start()
    whole = arrived.wait(60)
    graph.stop()
    graph.wait()
    assert whole


@given(CODES, st.integers(0, 23), CHUNKS)
def test_a_tag_returns_to_its_symbol(code, symbol, chunk):
    tags = [tag(0, "packet_len", 24), tag(symbol, "mark", 7), tag(23, "tx_eob", True)]
    sent = run_block(ostbc.encoder(code), [np.ones(24)], "c" * code.antennas, {0: tags}, chunk)[
        0
    ]
    offsets = {key: offset for offset, key, _ in tags_of(sent)}
    assert offsets["mark"] // code.slots == symbol // code.symbols
    assert offsets["tx_eob"] == len(sent.data()) - 1
    decoder = ostbc.decoder(code, 2)
    decoder.set_channel(np.ones((2, code.antennas)))
    sinks = run_block(decoder, [sent.data()] * 2, "cf", {0: sent.tags(), 1: sent.tags()}, chunk)
    expected = [(0, "packet_len", 24), (symbol, "mark", 7), (23, "tx_eob", True)]
    assert tags_of(sinks[0]) == tags_of(sinks[1]) == expected


@given(
    CODES,
    st.sampled_from([1, 5]),
    st.lists(st.integers(1, 23), unique=True, max_size=4),
    CHUNKS,
)
def test_csi_tags_are_sample_exact_and_equal_streams(code, vlen, changes, chunk):
    rng = np.random.default_rng(2)
    y, streams, whole, rows = gaussian(rng, 2, 24, vlen), [], [], {0: [], 1: []}
    for item in range(24):
        if item == 0 or item in changes:
            h = gaussian(rng, 2, code.antennas, vlen)
            whole.append(csi(item, h))
            for r in rows:
                rows[r].append(csi(item, h[r]))
        streams.append(h)
    streams = np.swapaxes(streams, 0, 1)
    expected = data_of(run_block(ostbc.decoder(code, 2, vlen), [*y, *streams], "cf"))
    by_whole = data_of(run_block(ostbc.decoder(code, 2, vlen), y, "cf", {0: whole}))
    by_rows = data_of(run_block(ostbc.decoder(code, 2, vlen), y, "cf", rows, chunk))
    np.testing.assert_allclose(by_whole, expected, rtol=1e-4, atol=1e-5)
    np.testing.assert_array_equal(by_rows, by_whole)


@pytest.mark.parametrize("backend", ["simd", "volk"])
@pytest.mark.parametrize("name, rx, vlen", [("G4", 2, 7), ("alamouti", 64, 1), ("G8", 1, 64)])
def test_each_subcarrier_comes_back_through_its_own_channel(name, rx, vlen, backend):
    rng = np.random.default_rng(3)
    code = ostbc.code(name)
    x, h = gaussian(rng, 24, vlen), gaussian(rng, rx, code.antennas, vlen)
    sent = data_of(
        run_block(ostbc.encoder(code, vlen, backend=backend), [x], "c" * code.antennas)
    )
    sent = sent.reshape(code.antennas, -1, vlen)
    np.testing.assert_allclose(sent[:, :, -1], code.encode(x[:, -1]), atol=1e-6)
    decoder = ostbc.decoder(code, rx, vlen, backend=backend)
    decoder.set_channel(h)
    (sink,) = run_block(decoder, np.einsum("rak,atk->rtk", h, sent), "c")
    np.testing.assert_allclose(sink.data(), x.ravel(), atol=1e-4)


def test_channel_messages_are_used_and_bad_ones_counted():
    h = np.array([[1 + 1j, -2]], np.complex64)
    x = gaussian(np.random.default_rng(4), 6)
    decoder = ostbc.decoder("alamouti")
    good = pmt.cons(pmt.make_dict(), pmt.to_pmt(h.ravel()))
    for message in (good, pmt.intern("text"), pmt.init_c32vector(3, [1, 2, 3])):
        decoder._post(pmt.intern("csi"), message)
    (sink,) = run_block(decoder, h @ ostbc.code("alamouti").encode(x), "c")
    np.testing.assert_allclose(sink.data(), x, atol=1e-5)
    assert decoder.rejected_channels() == 2


@pytest.mark.parametrize("value", [None, 0, np.nan])
def test_a_dead_channel_gives_zeros(value):
    decoder = ostbc.decoder("G8")
    if value is not None:
        decoder.set_channel(np.full((1, 8), value))
    np.testing.assert_array_equal(
        data_of(run_block(decoder, [np.ones(16)], "cf")), np.zeros((2, 8))
    )


@pytest.mark.parametrize("points", [*ostbc.constellations(), ostbc.constellation(GRID)])
def test_hard_bits_are_the_labels(points):
    constellation = ostbc.constellation(points)
    bits = constellation.bits_per_symbol
    tags = {0: [tag(0, "packet_len", 2**bits)]}
    (sink,) = run_block(ostbc.demapper(points), [constellation.points], "b", tags, 5)
    assert "".join(map(str, sink.data())) == "".join(f"{n:0{bits}b}" for n in range(2**bits))
    assert tags_of(sink) == [(0, "packet_len", bits * 2**bits)]


@pytest.mark.parametrize(
    "stock",
    [
        digital.constellation_qpsk(),
        digital.constellation_8psk(),
        digital.constellation_16qam(),
        digital.psk_constellation(16),
        digital.qam_constellation(64),
        digital.qam_constellation(256, False, "gray"),
        stock_object(GRID),
        stock_object([1e-4 * point for point in GRID]),
        stock_object(GRID, scaling=digital.constellation.AMPLITUDE_NORMALIZATION),
        stock_object([0, 1, 2, 3]),
    ],
)
def test_a_stock_object_is_used_as_the_stock_encoder_uses_it(stock):
    labels, bits = list(range(stock.arity())), stock.bits_per_symbol()
    for given_as in (stock, stock.points()):
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        graph.connect(
            blocks.vector_source_b(labels),
            digital.constellation_encoder_bc(stock.base()),
            ostbc.demapper(given_as),
            blocks.pack_k_bits_bb(bits),
            sink,
        )
        graph.run()
        assert sink.data() == labels


def test_soft_bits_of_unscaled_points_are_max_log_at_their_scale():
    x = 3 * gaussian(np.random.default_rng(6), 50)
    (sink,) = run_block(ostbc.demapper(stock_object(GRID), soft=True, noise_power=2), [x], "f")
    metric = np.abs(x[:, None] - GRID) ** 2 / 2
    ones = [np.arange(16) >> bit & 1 == 1 for bit in (3, 2, 1, 0)]
    expected = [metric[:, ~one].min(axis=1) - metric[:, one].min(axis=1) for one in ones]
    np.testing.assert_allclose(sink.data(), np.transpose(expected).ravel(), atol=1e-3)


def test_soft_bits_are_true_log_likelihood_ratios():
    rng = np.random.default_rng(5)
    x, gain = gaussian(rng, 50), rng.uniform(0, 3, 50).astype(np.float32)
    x[0], gain[1] = np.nan, 0
    (sink,) = run_block(ostbc.demapper("qpsk", soft=True, noise_power=0.4), [x, gain], "f")
    p = np.exp(
        -np.abs(x[:, None] - ostbc.constellation("qpsk").points) ** 2 * gain[:, None] / 0.4
    )
    expected = np.log(
        p @ [[0, 0], [0, 1], [1, 0], [1, 1]] / (p @ [[1, 1], [1, 0], [0, 1], [0, 0]])
    )
    np.testing.assert_allclose(sink.data(), np.nan_to_num(expected).ravel(), atol=1e-3)


@pytest.mark.parametrize("chunk", [7, 4096])
def test_power_meter_reports_each_window(chunk):
    streams = [[1, 0, 2j, 1] * 25 + [3], [0.5] * 101]
    meter, messages, graph = ostbc.power_meter(2, 20), blocks.message_debug(), gr.top_block()
    for port, stream in enumerate(streams):
        graph.connect(blocks.vector_source_c(stream), (meter, port))
    graph.msg_connect(meter, "stats", messages, "store")
    graph.run(chunk)
    assert messages.num_messages() == 5
    message, stats = pmt.to_python(messages.get_message(4)), meter.stats()
    expected = {
        "mean_power": [1.5, 0.25],
        "peak_to_average": [4 / 1.5, 1],
        "average_to_min": [np.inf, 1],
        "zero_probability": [0.25, 0],
        "clipped": [5, 0],
        "imbalance_db": 10 * np.log10(6),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(message[name], value)
        np.testing.assert_allclose(getattr(stats, name), value)
    assert (meter.totals().samples, meter.totals().clipped) == (101, [26, 0])


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ostbc.encoder("G8", vlen=32769), "vlen must be from 1 to 32768"),
        (lambda: ostbc.encoder("G8", backend="gpu"), "simd, volk"),
        (lambda: ostbc.decoder("G8", 65), "rx_antennas must be from 1 to 64"),
        (lambda: ostbc.decoder("G8", 0), "rx_antennas"),
        (lambda: ostbc.decoder("G8", 2).set_channel([1, 2]), "need 16"),
        (lambda: ostbc.demapper(noise_power=0), "noise_power"),
        (lambda: ostbc.demapper(stock_object(GRID, 2)), "must be 1, not 2"),
        (lambda: ostbc.constellation(stock_object(GRID, 2)), "must be 1, not 2"),
        (lambda: ostbc.demapper([(1, 1), (-1, -1)]), "points 0 and 1 .* are the same"),
        (lambda: ostbc.demapper([1e-30, -1e-30]), "largest point"),
        (lambda: ostbc.power_meter(2, 0), "window"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
