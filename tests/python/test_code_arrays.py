# SPDX-License-Identifier: GPL-3.0-or-later
"""code.encode and code.combine work on the caller's memory, with kernels that they keep."""
import itertools
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import ostbc
from hypothesis import given, strategies as st
from support import gaussian


def by_definition(code, x, normalize=True):
    """(antennas, samples) from the dispersion matrices."""
    x = np.pad(x, (0, -len(x) % code.symbols)).reshape(-1, code.symbols)
    x = x * np.exp(1j * np.radians(code.rotation_deg))
    words = np.tensordot(x.real, code.A, 1) + 1j * np.tensordot(x.imag, code.B, 1)
    return words.reshape(-1, code.antennas).T * (code.scale if normalize else 1)


@given(
    st.sampled_from(ostbc.codes()),
    st.integers(0, 700),
    st.integers(1, 3),
    st.sampled_from(["once", "codeword", "sample"]),
    st.sampled_from(["simd", "volk"]),
)
def test_any_length_and_any_form_of_channel(name, count, rx, form, backend):
    rng, code = np.random.default_rng(count), ostbc.code(name)
    x = gaussian(rng, count + 1)[1:]
    sent = code.encode(x, backend=backend)
    np.testing.assert_allclose(sent, by_definition(code, x), atol=1e-5)

    codewords = sent.shape[1] // code.slots
    h = gaussian(rng, 1 if form == "once" else codewords, rx, code.antennas) + 1j
    each_sample = np.repeat(h, sent.shape[1] if form == "once" else code.slots, axis=0)
    y = np.einsum("nra,an->rn", each_sample, sent)
    given_h = {"once": h[:1], "codeword": h, "sample": each_sample}[form]
    symbols, gain = code.combine(y, given_h, backend=backend)
    np.testing.assert_allclose(symbols, np.pad(x, (0, -count % code.symbols)), atol=1e-4)
    energy = np.sum(np.abs(each_sample[:: code.slots]) ** 2, axis=(1, 2))
    expected = np.repeat(energy, code.symbols) / (code.rate * code.antennas)
    np.testing.assert_allclose(gain, expected, rtol=1e-5)


@pytest.mark.parametrize("backend", ["simd", "volk"])
def test_a_dead_codeword_leaves_its_neighbours_and_the_next_call_alone(backend):
    code, x = ostbc.code("G4"), gaussian(np.random.default_rng(1), 9)
    y, h = code.encode(x).sum(axis=0), np.ones((3, 1, 4))
    h[1] = np.nan
    symbols, gain = code.combine(y, h, backend=backend)
    np.testing.assert_allclose(symbols, x * np.repeat([1, 0, 1], 3), atol=1e-5)
    assert not gain[3:6].any()
    symbols, _ = code.combine(y, np.ones((3, 1, 4)), backend=backend)
    np.testing.assert_allclose(symbols, x, atol=1e-5)


def test_a_kept_kernel_serves_only_its_own_code():
    x, g4 = gaussian(np.random.default_rng(2), 60), ostbc.code("G4")
    alike = [g4, g4.with_antennas(3), g4.with_rotation([0, 44, 0]), g4.suited_to("bpsk")]
    alike += [ostbc.code_from_matrices(g4.A, sign * g4.B, "G4") for sign in (1, -1)]
    for code, normalize in 2 * list(itertools.product(alike, (True, False))):
        sent = code.encode(x, normalize)
        np.testing.assert_allclose(sent, by_definition(code, x, normalize), atol=1e-5)
        symbols, _ = code.combine(sent.sum(axis=0), np.ones(code.antennas), normalize)
        np.testing.assert_allclose(symbols, x, atol=1e-5)


def test_threads_can_share_a_code():
    code = ostbc.code("G8")

    def worst_error(seed):
        rng = np.random.default_rng(seed)
        x, h = gaussian(rng, 4001), gaussian(rng, code.antennas)
        y = np.einsum("a,an->n", h, code.encode(x))
        return max(np.abs(code.combine(y, h)[0][:4001] - x).max() for _ in range(200))

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(worst_error, range(4))) < 1e-5


@pytest.mark.parametrize("method", ["encode", "combine"])
def test_other_threads_run_meanwhile(method):
    code, x = ostbc.code("G8"), np.ones(2**16, np.complex64)
    arguments = (x,) if method == "encode" else (x, x[:8])
    start, has_run = threading.Event(), []
    other = threading.Thread(target=lambda: has_run.append(start.wait()))
    interval = sys.getswitchinterval()
    # The interpreter then never takes its lock away: this thread has to give it up.
    sys.setswitchinterval(1e6)
    try:
        other.start()
        start.set()
        for _ in range(20_000):
            if not has_run:
                getattr(code, method)(*arguments)
        assert has_run
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_the_callers_array_is_neither_converted_nor_changed():
    code, y = ostbc.code("G8"), gaussian(np.random.default_rng(3), 2, 2**15)
    y.flags.writeable = False
    tracemalloc.start()
    try:
        symbols, gain = code.combine(y, np.ones((2, 8), np.complex64))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert symbols.nbytes + gain.nbytes <= peak < symbols.nbytes + gain.nbytes + y.nbytes / 10


@pytest.mark.parametrize("rx", [0, 65])
def test_too_few_or_too_many_receive_antennas_are_refused(rx):
    with pytest.raises(ValueError, match="rx_antennas must be from 1 to 64"):
        ostbc.code("lte").combine(np.ones((rx, 2)), np.ones((rx, 2)))
