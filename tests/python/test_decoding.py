# SPDX-License-Identifier: GPL-3.0-or-later
"""The combiner against brute force, theory and recordings."""
import itertools
import math

import numpy as np
import pytest
from gnuradio import ostbc
from support import gaussian, reference_file, run_block


@pytest.mark.parametrize(
    "name, constellation",
    [*((name, "qpsk") for name in ostbc.codes()), ("alamouti", "16qam"), ("G4", "16qam")],
)
@pytest.mark.parametrize("backend", ["simd", "volk"])
def test_linear_decoding_decides_as_brute_force_does(name, constellation, backend):
    rng = np.random.default_rng(2)
    code = ostbc.code(name)
    points = ostbc.constellation(constellation).points
    labels = np.array(list(itertools.product(range(len(points)), repeat=code.symbols)))
    book = np.array([code.codeword(points[row]) for row in labels]) * code.scale
    wrong = 0
    for sent in rng.integers(len(book), size=150):
        h = gaussian(rng, 2, code.antennas)
        y = book[sent] @ h.T + 1.5 * gaussian(rng, code.slots, 2)
        best = np.argmin(np.sum(np.abs(y - book @ h.T) ** 2, axis=(1, 2)))
        x, _ = code.combine(y.T, h, backend=backend)
        assert list(np.argmin(np.abs(x[:, None] - points), axis=1)) == list(labels[best])
        wrong += best != sent
    assert wrong > 10, "the noise must be strong enough to make the decisions hard"


def rayleigh_ber(ebn0, tx, rx):
    branches, mu = tx * rx, math.sqrt(ebn0 / tx / (1 + ebn0 / tx))
    terms = (math.comb(branches - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(branches))
    return ((1 - mu) / 2) ** branches * sum(terms)


@pytest.mark.parametrize("rx, ebn0_db", [(1, 10), (2, 4)])
@pytest.mark.parametrize("name", ["siso", "alamouti", "G4", "G8"])
def test_bit_error_rate_agrees_with_the_closed_form(name, rx, ebn0_db):
    rng = np.random.default_rng(3)
    code, count, ebn0 = ostbc.code(name), 300_000, 10 ** (ebn0_db / 10)
    bits = rng.integers(2, size=(count * code.symbols, 2))
    sent = code.encode((2 * bits - 1) @ [1, 1j] / np.sqrt(2)).reshape(code.antennas, count, -1)
    h = gaussian(rng, count, rx, code.antennas)
    y = (h @ sent.transpose(1, 0, 2)).transpose(1, 0, 2).reshape(rx, -1)
    x, _ = code.combine(y + gaussian(rng, *y.shape) / np.sqrt(ebn0 * 2 * code.rate), h)
    # Bits of a codeword share a fade, so the interval is taken over codewords.
    errors = ((x.view(np.float32) > 0) != bits.ravel()).reshape(count, -1).mean(axis=1)
    interval = 3.29 * errors.std() / np.sqrt(count)
    expected = rayleigh_ber(ebn0, code.antennas, rx)
    assert interval < 0.2 * expected
    assert errors.mean() == pytest.approx(expected, abs=interval)


@pytest.mark.parametrize("cell, errors", [(300, 15), (301, 7), (277, 81), (150, 33)])
def test_lte_recordings(cell, errors):
    recording = np.load(reference_file(f"lte_cell{cell}.npz"))
    y, h, sent = recording["y"], recording["h"], recording["sent"]
    from_arrays, _ = ostbc.code("lte").combine(y, h)
    (sink,) = run_block(ostbc.decoder("lte"), [y, np.repeat(h, 2, axis=0)], "c")
    for x in (from_arrays, np.array(sink.data())):
        assert np.sum(x.real * sent.real < 0) + np.sum(x.imag * sent.imag < 0) == errors


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("name", ["alamouti", "G4", "TS"])
def test_noise_variance_is_n0_over_gain(name, normalize):
    rng = np.random.default_rng(4)
    code = ostbc.code(name)
    x, gain = code.combine(gaussian(rng, 3, 80_000), gaussian(rng, 3, code.antennas), normalize)
    assert np.mean(np.abs(x) ** 2 * gain) == pytest.approx(1, rel=0.02)
