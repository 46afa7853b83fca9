# SPDX-License-Identifier: GPL-3.0-or-later
"""code.encode and code.combine from Python, beside NumPy's copy of the same arrays."""
import math
import time
from typing import Callable, Tuple

import numpy as np
from gnuradio import ostbc

SYMBOLS = 16384
CALLS = 20
ROUNDS = 15


def seconds_each(*cases: Callable[[], object]) -> Tuple[float, ...]:
    """The least CPU time of a call. The cases take turns, so that they meet the same load."""
    best = [math.inf] * len(cases)
    for _ in range(ROUNDS):
        for index, case in enumerate(cases):
            start = time.thread_time()
            for _ in range(CALLS):
                case()
            best[index] = min(best[index], (time.thread_time() - start) / CALLS)
    return tuple(best)


def report(name: str, job: str, call: Callable[[], object], copied: np.ndarray) -> None:
    ours, copy = seconds_each(call, copied.copy)
    print(f"{name:9} {job:32} {ours * 1e6:8.1f} {copy * 1e6:8.1f} {copy / ours:6.2f}")


def measure(name: str) -> None:
    rng, code = np.random.default_rng(0), ostbc.code(name)
    x = rng.choice(ostbc.constellation("qpsk").points, SYMBOLS)
    sent = code.encode(x)
    y = sent.sum(axis=0, keepdims=True)
    h = np.ones((y.shape[1] // code.slots, 1, code.antennas), np.complex64)
    first = h[0]
    report(name, "encode", lambda: code.encode(x), sent)
    report(name, "combine", lambda: code.combine(y, first), y)
    report(name, "combine, a channel per codeword", lambda: code.combine(y, h), y)


def main() -> None:
    print(f"{SYMBOLS} symbols. The copy is of encode's output, or of combine's samples.")
    print(f"{'code':9} {'call':32} {'us':>8} {'copy, us':>8} {'speed':>6}")
    for name in ("alamouti", "G4", "G8"):
        measure(name)


if __name__ == "__main__":
    main()
