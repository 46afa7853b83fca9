# SPDX-License-Identifier: GPL-3.0-or-later
"""Differential mode."""
import runpy
import sys

import numpy as np
import pytest
from companion import compile_flowgraph, complaints, dropped, flowgraph, run
from gnuradio import ostbc
from hypothesis import given, strategies as st
from support import ROOT, data_of, gaussian, run_block, tag, tags_of

FIGURES = runpy.run_path(str(ROOT / "bench" / "differential_figures.py"))
SQUARE = [code.name for code in map(ostbc.code, ostbc.codes()) if code.slots == code.antennas]
CHUNKS = st.sampled_from([1, 7, 64, None])


def psk(rng, count):
    return rng.choice(ostbc.constellation("8psk").points, count)


def by_definition(code, x):
    """(antennas, samples): the Fourier matrix, then S(t) = U(t) S(t-1)."""
    n = code.slots
    blocks = [np.exp(2j * np.pi * np.outer(range(n), range(n)) / n) / np.sqrt(n)]
    for symbols in np.append(x, np.ones(-len(x) % code.symbols)).reshape(-1, code.symbols):
        word = code.codeword(symbols)
        blocks.append(word @ blocks[-1] / np.linalg.norm(word[:, 0]))
    return np.vstack(blocks).T


def encoded(code, x, tags=(), chunk=None):
    return run_block(
        ostbc.differential_encoder(code), [x], "c" * code.antennas, {0: list(tags)}, chunk
    )


@pytest.mark.parametrize("name", [*SQUARE, "x1 0 0; 0 0 x1*; 0 j*x1 0"])
def test_every_square_code_follows_the_definition_and_decodes_blind(name):
    rng = np.random.default_rng(1)
    code = ostbc.code(name) if name in SQUARE else ostbc.code_from_text(name)
    x = psk(rng, 150 * code.symbols)
    sent = data_of(encoded(code, x))
    np.testing.assert_allclose(sent, by_definition(code, x), atol=2e-5)
    y = gaussian(rng, 3, code.antennas) @ sent
    (sink,) = run_block(ostbc.differential_decoder(code, 3), y, "c")
    np.testing.assert_allclose(sink.data(), x, atol=2e-5)


@given(
    st.sampled_from(["siso", "alamouti", "G4", "G8"]).map(ostbc.code),
    st.lists(st.integers(1, 40), min_size=1, max_size=6),
    st.sampled_from(["packet_len", "tx_sob", "tx_eob"]),
    CHUNKS,
)
def test_each_burst_restarts_and_may_have_its_own_channel(code, lengths, key, chunk):
    def marks(sizes):
        ends = np.cumsum(sizes)
        return [
            (
                int(end - 1 if key == "tx_eob" else end - size),
                key,
                size if key == "packet_len" else True,
            )
            for end, size in zip(ends, sizes)
        ]

    rng = np.random.default_rng(2)
    bursts = [psk(rng, length) for length in lengths]
    expected = [by_definition(code, burst) for burst in bursts]
    sinks = encoded(
        code, np.concatenate(bursts), [tag(*mark) for mark in marks(lengths)], chunk
    )
    np.testing.assert_allclose(data_of(sinks), np.hstack(expected), atol=1e-5)
    for sink in sinks:
        assert tags_of(sink) == marks([burst.shape[1] for burst in expected])

    y = np.hstack([gaussian(rng, 2, code.antennas) @ burst for burst in expected])
    tags = dict.fromkeys((0, 1), sinks[0].tags())
    (sink,) = run_block(ostbc.differential_decoder(code, 2), y, "c", tags, chunk)
    filled = [np.append(burst, np.ones(-len(burst) % code.symbols)) for burst in bursts]
    np.testing.assert_allclose(sink.data(), np.concatenate(filled), atol=1e-4)
    assert tags_of(sink) == marks([len(burst) for burst in filled])


@given(st.sampled_from(["siso", "G4", "G8"]).map(ostbc.code), st.integers(0, 23), CHUNKS)
def test_a_tag_returns_to_its_symbol(code, offset, chunk):
    sinks = encoded(code, np.ones(24), [tag(offset, "mark", 1)], chunk)
    assert (tags_of(sinks[0])[0][0] == 0) == (offset == 0)
    decoder = ostbc.differential_decoder(code)
    (sink,) = run_block(decoder, data_of(sinks[:1]), "c", {0: sinks[0].tags()}, chunk)
    assert tags_of(sink) == [(offset, "mark", 1)]


def test_bursts_that_are_cut_short_do_not_disturb_the_next():
    code, x = ostbc.code("G4"), psk(np.random.default_rng(3), 6)
    y = by_definition(code, x).sum(axis=0)
    tags = [tag(0, "packet_len", 3), tag(3, "packet_len", 99), tag(9, "packet_len", 12)]
    (sink,) = run_block(
        ostbc.differential_decoder(code), [np.r_[y[:3], y[:6], y]], "c", {0: tags}
    )
    assert len(sink.data()) == 9
    np.testing.assert_allclose(sink.data()[3:], x, atol=1e-5)


def test_bad_samples_are_forgotten():
    code, x = ostbc.code("alamouti"), psk(np.random.default_rng(4), 40)
    x[:4] = 0, np.nan, np.inf, 1e30j
    sent = data_of(encoded(code, x))
    np.testing.assert_allclose(sent, by_definition(code, np.r_[1, 1, 1, 1j, x[4:]]), atol=1e-5)
    y = sent[0].copy()
    y[6], y[10:12] = np.nan, 0
    symbols, gain = data_of(run_block(ostbc.differential_decoder(code), [y], "cf"))
    assert not symbols[[6, 7, 10, 11]].any() and not gain[[6, 7, 10, 11]].any()
    np.testing.assert_allclose(symbols[12:], x[12:], atol=1e-5)


def test_noise_variance_is_n0_over_gain():
    rng, code, n0 = np.random.default_rng(5), ostbc.code("G4"), 1e-3
    x = psk(rng, 30_000)
    y = gaussian(rng, 2, 4) @ data_of(encoded(code, x))
    y += np.sqrt(n0) * gaussian(rng, *y.shape)
    symbols, gain = data_of(run_block(ostbc.differential_decoder(code, 2), y, "cf"))
    assert np.mean(np.abs(symbols - x) ** 2 * gain.real) == pytest.approx(n0, rel=0.04)


@pytest.mark.parametrize("name", ["alamouti", "G4", "G8"])
def test_the_loss_to_coherent_decoding_is_under_3_5_db(name):
    code = ostbc.code(name)
    coherent = FIGURES["coherent_ebn0_db"](1e-3, code.antennas, 1)
    assert 6e-4 < FIGURES["differential_ber"](code, 1, coherent + 3.5, 1_500_000) < 1e-3


def test_power_does_not_drift_over_ten_million_codewords():
    assert FIGURES["drift"](ostbc.code("G4"), "8psk", 10**7) < 2e-5


def test_only_square_codes_are_taken():
    for make in (ostbc.differential_encoder, ostbc.differential_decoder):
        for code in ("tarokh4", ostbc.code("G8", antennas=5)):
            with pytest.raises(ValueError, match="needs a square code.*8 slots"):
                make(code)
    with pytest.raises(ValueError, match="rx_antennas"):
        ostbc.differential_decoder("G8", -1)
    assert "square" in "".join(
        complaints(dropped("ostbc_differential_encoder", code="tarokh4"))
    )


def test_a_generated_flowgraph_carries_symbols(tmp_path):
    x = psk(np.random.default_rng(6), 3000)
    x.tofile(tmp_path / "sent.bin")
    code = {"code": "G4", "rotation_deg": [0, 30, 0]}
    blocks = {
        "samp_rate": ("variable", {"value": 1e6}),
        "source": ("blocks_file_source", {"file": '"sent.bin"', "repeat": False}),
        "encoder": ("ostbc_differential_encoder", code),
        "channel": ("blocks_add_xx", {"num_inputs": 4}),
        "decoder": ("ostbc_differential_decoder", code),
        "sink": ("blocks_file_sink", {"file": '"received.bin"'}),
    }
    wires = [f"encoder:{n} channel:{n}" for n in range(4)]
    wires += ["source:0 encoder:0", "channel:0 decoder:0", "decoder:0 sink:0"]
    compile_flowgraph(flowgraph(blocks, wires), tmp_path)
    run([sys.executable, "graph.py"], tmp_path)
    np.testing.assert_allclose(
        np.fromfile(tmp_path / "received.bin", np.complex64), x, atol=1e-4
    )
