# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/differential.md: the loss to coherent decoding, power and drift."""
import math
from typing import Any, List, Tuple

import numpy as np
from gnuradio import blocks, gr, ostbc

CODEWORDS_PER_FADE = 4


def _gaussian(rng: Any, *shape: int) -> np.ndarray:
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2**0.5


def _through(block: Any, inputs: Any, outputs: int) -> np.ndarray:
    graph = gr.top_block()
    sinks = [blocks.vector_sink_c() for _ in range(outputs)]
    for port, samples in enumerate(inputs):
        graph.connect(blocks.vector_source_c(samples.tolist()), (block, port))
    for port, sink in enumerate(sinks):
        graph.connect((block, port), sink)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def coherent_ebn0_db(ber: float, tx: int, rx: int) -> float:
    """Where Gray QPSK on independent Rayleigh fading has this error rate, in closed form."""
    ebn0_db = np.linspace(-10, 40, 5001)
    mu = np.sqrt(1 / (1 + tx / 10 ** (ebn0_db / 10)))
    terms = (math.comb(tx * rx - 1 + k, k) * ((1 + mu) / 2) ** k for k in range(tx * rx))
    curve = ((1 - mu) / 2) ** (tx * rx) * sum(terms)
    return float(np.interp(-np.log(ber), -np.log(curve), ebn0_db))


def differential_ber(code: Any, rx: int, ebn0_db: float, bits: int) -> float:
    """QPSK on Rayleigh block fading. Codewords that span two fades are not counted."""
    rng = np.random.default_rng(1)
    span = CODEWORDS_PER_FADE + 1
    fades = bits // (2 * code.symbols * CODEWORDS_PER_FADE)
    # One short transmission is sent again through every fade.
    kinds = 500
    signs = rng.choice(np.array([-1, 1], np.float32), (kinds * span, 2 * code.symbols))
    sent = _through(
        ostbc.differential_encoder(code), [signs[1:].view(np.complex64).ravel()], code.antennas
    )
    sent = sent.reshape(code.antennas, kinds, -1).transpose(1, 0, 2)
    rounds = max(1, fades // kinds)
    y = (
        (_gaussian(rng, rounds, kinds, rx, code.antennas) @ sent)
        .transpose(2, 0, 1, 3)
        .reshape(rx, -1)
    )
    y = y + _gaussian(rng, *y.shape) / math.sqrt(10 ** (ebn0_db / 10) * 2 * code.rate)
    x = _through(ostbc.differential_decoder(code, rx), y, 1)[0]
    parts = np.concatenate([np.zeros(code.symbols, np.complex64), x]).view(np.float32)
    wrong = parts.reshape(rounds, kinds, span, -1) * signs.reshape(kinds, span, -1) < 0
    return float(wrong[:, :, 1:].mean())


def loss_db(code: Any, rx: int, bits: int) -> float:
    """At a bit error rate of 1e-3, between two simulated points on either side of it."""
    coherent = coherent_ebn0_db(1e-3, code.antennas, rx)
    low, high = 2.5, 4.0
    a, b = (
        math.log(differential_ber(code, rx, coherent + db, bits) / 1e-3) for db in (low, high)
    )
    return low + (high - low) * a / (a - b)


def _long_run(code: Any, constellation: str, codewords: int) -> Tuple[Any, Any]:
    points = ostbc.constellation(constellation).points
    # A prime length, so that the codewords do not repeat with the symbols.
    symbols = np.random.default_rng(2).choice(points, 100_003)
    graph, encoder = gr.top_block(), ostbc.differential_encoder(code)
    head = blocks.head(gr.sizeof_gr_complex, codewords * code.symbols)
    graph.connect(blocks.vector_source_c(symbols.tolist(), True), head, encoder)
    return graph, encoder


def power(code: Any, constellation: str) -> Any:
    graph, encoder = _long_run(code, constellation, 100_000)
    meter = ostbc.power_meter(code.antennas)
    for port in range(code.antennas):
        graph.connect((encoder, port), (meter, port))
    graph.run()
    return meter.totals()


def drift(code: Any, constellation: str, codewords: int) -> float:
    """How far from unitary the last hundred blocks of a run are, at worst."""
    graph, encoder = _long_run(code, constellation, codewords)
    sinks: List[Any] = [blocks.vector_sink_c() for _ in range(code.antennas)]
    for port, sink in enumerate(sinks):
        skip = blocks.skiphead(gr.sizeof_gr_complex, (codewords + 1 - 100) * code.slots)
        graph.connect((encoder, port), skip, sink)
    graph.run()
    last = np.array([sink.data() for sink in sinks]).T.reshape(100, code.slots, code.antennas)
    return float(np.abs(last.conj().transpose(0, 2, 1) @ last - np.eye(code.antennas)).max())


def main() -> None:
    print("code      loss dB, 1 rx  2 rx  peak/ave  zeros  drift after 1e7")
    for code in map(ostbc.code, ("siso", "alamouti", "G4", "TJC", "G8", "B16")):
        losses = [loss_db(code, rx, 2_000_000) for rx in (1, 2)]
        measured = power(code, "qpsk")
        print(
            f"{code.name:<10}{losses[0]:13.2f}{losses[1]:6.2f}"
            f"{max(measured.peak_to_average):10.2f}"
            f"{np.mean(measured.zero_probability):7.1%}{drift(code, '8psk', 10**7):17.1e}",
            flush=True,
        )


if __name__ == "__main__":
    main()
