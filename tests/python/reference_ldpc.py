# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC coding of docs/error-correction.md, written from that page.

It shares only the standard's tables with the library, and finds the parity by elimination.
"""
import math
import re
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np

BASES = (2, 3, 5, 7, 9, 11, 13, 15)
LIFTINGS = {base << n: s for s, base in enumerate(BASES) for n in range(8) if base << n <= 384}
MESSAGE_COLUMNS = {1: 22, 2: 10}


@lru_cache
def base_graph(number):
    """Rows of: row, column, eight shifts."""
    source = (Path(__file__).parents[2] / "lib/fec/base_graphs.cc").read_text()
    table = re.search(rf"table_{number}\[\] = (.*?);", source, re.S).group(1)
    return np.array(re.findall(r"\d+", table), int).reshape(-1, 10)


def least_bits(count, fec):
    """For `count` bytes, the checksum included."""
    return max(math.ceil(8 * count / Fraction(fec.removeprefix("ldpc-"))), 8 * count + 16)


def choose_code(k, e):
    def lifting(columns):
        return min((z for z in LIFTINGS if z * columns >= k), default=None)

    z = lifting(10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6)
    if z and (e >= k + 2 * z if k <= 1024 else 2 * e >= 3 * k):
        return 2, z
    return 1, lifting(22)


def solve(equations, count):
    """Each equation is an integer: bit 0 is its right side, and bit n + 1 is unknown n."""
    pivots = {}
    for equation in equations:
        while (top := equation.bit_length() - 1) in pivots:
            equation ^= pivots[top]
        pivots[top] = equation
    known = 1
    for top in range(1, count + 1):
        known |= (bin(pivots[top] & known).count("1") & 1) << top
    return [known >> top & 1 for top in range(1, count + 1)]


def codeword(bits, graph, z):
    """All columns, the punctured ones and the filling zeros included."""
    table, first = base_graph(graph), MESSAGE_COLUMNS[graph]
    rows = table[:, 0].max() + 1
    word = np.zeros((first + rows, z), np.uint8)
    word.ravel()[: len(bits)] = bits
    entries = table[:, [0, 1, 2 + LIFTINGS[z]]].tolist()

    def sums():
        result = np.zeros((rows, z), np.uint8)
        for row, column, shift in entries:
            result[row] ^= np.roll(word[column], -shift)
        return result

    equations = sums()[:4].ravel().tolist()
    for row, column, shift in entries:
        if row < 4 and column >= first:
            for i in range(z):
                equations[row * z + i] ^= 2 << (column - first) * z + (i + shift) % z
    word[first : first + 4] = np.reshape(solve(equations, 4 * z), (4, z))
    word[first + 4 :] = sums()[4:]
    return word.ravel()


@lru_cache
def noise():
    p = [int(bit) for bit in "101101001110010"]
    while len(p) < 32767:
        p.append(p[-14] ^ p[-15])
    return np.array(p, np.uint8)


def sent_bits(data, fec, symbols, bits_per_symbol, row_symbols):
    """The labels' bits, after scrambling. `data` has its checksum already."""
    b, size = bits_per_symbol, len(data)
    assert symbols * b >= least_bits(size, fec) and symbols % row_symbols == 0
    blocks = math.ceil(size / 1056)
    cuts = [size * n // blocks for n in range(blocks + 1)]
    labels = []
    for start, end in zip(cuts, cuts[1:]):
        bits = np.unpackbits(np.frombuffer(data[start:end], np.uint8))
        e = b * (symbols * end // size - symbols * start // size)
        graph, z = choose_code(len(bits), e)
        word = codeword(bits, graph, z)
        ring = np.concatenate([word[2 * z : len(bits)], word[MESSAGE_COLUMNS[graph] * z :]])
        by_rank = np.resize(ring, (b, e // b))
        labels.append((by_rank if b % 2 else np.vstack([by_rank[0::2], by_rank[1::2]])).T)

    stride = 382 * (symbols // row_symbols) // 1000 * row_symbols + 382 * row_symbols // 1000
    while math.gcd(stride, symbols) != 1:
        stride += 1
    placed = np.empty((symbols, b), np.uint8)
    placed[np.arange(symbols) * stride % symbols] = np.vstack(labels)
    return placed.ravel() ^ np.resize(noise(), symbols * b)
