# SPDX-License-Identifier: GPL-3.0-or-later
"""Exact bit error rates of maximal-ratio combining, which is what an orthogonal code gives.

Craig's form of the Gaussian tail has the SNR in an exponent only, so its mean over the fading
is an integral of the SNR's moment-generating function.
"""
import functools
from typing import Callable, List, Tuple

import numpy as np

from .. import ostbc_python as core

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)

#: weight * P(noise carries a point past a boundary), as (weight, distance^2, Craig's limit).
Term = Tuple[float, float, float]


def _differing_bits(a: int, b: int) -> int:
    return bin(a ^ b).count("1")


def _axis_terms(levels: np.ndarray, labels: np.ndarray, bits: int) -> List[Term]:
    """Each boundary that the noise crosses changes the number of wrong bits by a step."""
    terms = []
    for sent, level in enumerate(levels):
        for edge in range(len(levels) - 1):
            near, far = (edge, edge + 1) if edge >= sent else (edge + 1, edge)
            step = _differing_bits(labels[sent], labels[far])
            step -= _differing_bits(labels[sent], labels[near])
            distance = (levels[edge] + levels[edge + 1]) / 2 - level
            terms.append((2 * step / (len(levels) * bits), distance**2, np.pi / 2))
    return terms


def _phase_terms(labels: np.ndarray, bits: int) -> List[Term]:
    count = len(labels)
    terms = []
    for sent in range(count):
        for direction in (1, -1):
            wrong = [
                _differing_bits(labels[sent], labels[(sent + direction * k) % count])
                for k in range(count // 2 + 1)
            ]
            for k, step in enumerate(np.diff(wrong)):
                angle = (2 * k + 1) * np.pi / count
                terms.append((step / (count * bits), np.sin(angle) ** 2, np.pi - angle))
    return terms


@functools.lru_cache(maxsize=None)
def _terms(name: str) -> np.ndarray:
    constellation = core.constellation(name)
    points, bits = constellation.points.astype(complex), constellation.bits_per_symbol
    if name.endswith("psk"):
        return np.array(_phase_terms(np.argsort(np.angle(points)), bits))
    # A square's two axes are alike, so one row of it tells all.
    row = np.flatnonzero(np.isclose(points.imag, points[0].imag))
    labels = row[np.argsort(points.real[row])]
    return np.array(_axis_terms(points.real[labels], labels, bits // 2))


def _mean_of_exp(
    snr: float, branches: int, scatter: float
) -> Callable[[np.ndarray], np.ndarray]:
    """s -> the mean of exp(-s * the combined SNR), for independent Rician branches."""

    def mean(s: np.ndarray) -> np.ndarray:
        spread = s * snr * scatter
        return np.exp(-branches * (np.log1p(spread) + s * snr * (1 - scatter) / (1 + spread)))

    return mean


def bit_error_rate(
    constellation: str, branch_snr: float, branches: int, scatter: float
) -> float:
    """`branch_snr` is a symbol's mean SNR per path; `scatter` is 1 for Rayleigh, 0 for none."""
    weight, distance_squared, limit = _terms(constellation).T[:, :, None]
    angles = limit * (_NODES + 1) / 2
    integrand = _mean_of_exp(branch_snr, branches, scatter)(
        distance_squared / np.sin(angles) ** 2
    )
    return float(np.sum(weight * limit * _WEIGHTS * integrand) / (4 * np.pi))
