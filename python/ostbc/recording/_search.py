# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding how a signal was sent and recorded, from its samples alone.

The spectrum gives the bands that hold a signal. In each, the repeats of a preamble give its
period, whatever the code and the waveform. Each waveform then implies one sample rate, so only
the offset, the order of I and Q, and the code are left to try, on the samples of one header.
"""
import itertools
import math
import time
from typing import Any, Dict, Iterator, List, NamedTuple, Sequence, Tuple

import numpy as np
from gnuradio import gr

from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas, run_flowgraph
from ..ostbc_python import _recording
from ._blocks import RecordingSource
from ._samples import Piece
from ._spectrum import Band, independent_share, occupied_bands
from ._tuning import Tuning

_MOST_BANDS = 6
_MOST_PREAMBLES = 2
# A match sums the products of eight pairs of periods. By chance, its squared coherence times
# the number of independent products passes 20 once in e^20 trials.
_PAIRS, _CHANCE_MARGIN = 8, 20
# The retuner's limit.
_MOST_DECIMATION = 1000
# Ranges of the period, and the samples that are searched for each, at two samples a hertz. The
# single carrier and OFDM of up to 256 carriers lie in the first, and larger OFDM in the other.
_PERIOD_RANGES = ((40, 320, 1 << 19), (321, 2400, 1 << 17))
# In periods from the preamble: version 2 begins 8 earlier, and the longest header, that of OFDM
# with 8 antennas and 128 carriers, ends 90 later.
_BEFORE, _AFTER = 24, 136
# In cycles a period. The receiver finds offsets of 2 each way.
_OFFSET_STEPS = (0, 3, -3, 6, -6)
# Of each cycle: one step from the band's centre is as doubtful as a band 1.6 times too wide.
_DOUBT = 0.16
# Preambles whose periods agree within this share, in bands within one step, are of one signal.
_SAME_PERIOD = 0.01
# The band's width times the period tells waveforms apart, if only to within this factor.
_WIDTH_TOLERANCE = 2.5
# A rate this near the recorder's is taken to be that rate: the receiver follows the rest.
SAME_RATE = 1.5e-4
# At one time. Each has a thread, for which the allocator reserves 64 MiB of addresses.
_MOST_RECEIVERS = 8


class Budget:
    """Of this process's CPU time, so that a busy machine searches as far as an idle one."""

    def __init__(self, seconds: float) -> None:
        self._end = time.process_time() + seconds

    @property
    def is_spent(self) -> bool:
        return time.process_time() > self._end


class Waveform(NamedTuple):
    #: The fields of modem_config that both ends must agree on.
    settings: Dict[str, Any]
    #: 0 for what people use most. Each unit counts as much as a band that is e times too wide.
    rarity: float


class Finding(NamedTuple):
    """Settings with which a frame's header decodes. Rates are relative to the recorder's."""

    settings: Dict[str, Any]
    code: Any
    tuning: Tuning


def _power_of_two_from(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _preamble(config: Any, antennas: int) -> Tuple[int, float]:
    """The period in samples and the band's width in cycles a sample; see docs/frame.md."""
    order = _power_of_two_from(antennas)
    if config.waveform == "sc":
        return max(32, 8 * order) * config.samples_per_symbol, 1 / config.samples_per_symbol
    size = config.fft_size
    prefix, guards = config.cyclic_prefix or size // 4, config.guard_carriers or size * 3 // 16
    return max(64, size // 4, _power_of_two_from(2 * prefix), 2 * order), 1 - guards / size


class Heard(NamedTuple):
    detections: int = 0
    headers: int = 0
    packets: int = 0
    #: Medians over the frames whose header decoded.
    cfo_hz: float = 0
    evm: float = math.inf


def listen(samples: np.ndarray, codes: Sequence[Any], config: Any) -> List[Heard]:
    """What the real receiver makes of the samples, with each of the codes."""
    if len(codes) > _MOST_RECEIVERS:
        parts = codes[:_MOST_RECEIVERS], codes[_MOST_RECEIVERS:]
        return [heard for part in parts for heard in listen(samples, part, config)]
    if not codes or not samples.size:
        return [Heard()] * len(codes)
    # So that no header is left undecided, which would count as decoded.
    period, _ = _preamble(config, max(code.antennas for code in codes))
    tail = np.zeros((len(samples), _AFTER * period), np.complex64)
    source = RecordingSource(iter([Piece(samples), Piece(tail)]), len(samples), None)
    graph = gr.top_block("trial")
    receivers = [core.packet_rx(code, len(samples), config) for code in codes]
    measured: List[List[Tuple[float, float]]] = [[] for _ in codes]
    for receiver, frames in zip(receivers, measured):
        receiver.on_packet(lambda frame, to=frames: to.append((frame.cfo_hz, frame.evm)))
        connect_antennas(graph, source, receiver, len(samples))
    run_flowgraph(graph, lambda: None, [source])
    return [
        Heard(
            c.detections,
            c.detections - c.failed_headers - c.newer_frames,
            c.packets,
            *(np.median(frames, axis=0).tolist() if frames else ()),
        )
        for c, frames in zip((receiver.counters() for receiver in receivers), measured)
    ]


class _Guess(NamedTuple):
    doubt: float
    settings: Dict[str, Any]
    codes: List[Any]
    signal_rate: float


def _best_first(samples: np.ndarray, found: List[Finding]) -> List[Finding]:
    """A code that shares most of its entries with the right one decodes some frames too."""
    if len(found) < 2:
        return found
    settings, _, tuning = found[0]
    codes = [finding.code for finding in found]
    heard = listen(tuning.of_array(samples), codes, core.modem_config(**settings))
    ranks = [(-result.packets, round(result.evm, 2), n) for n, result in enumerate(heard)]
    return [found[n] for *_, n in sorted(ranks)]


class Search:
    def __init__(self, codes: List[Any], waveforms: List[Waveform], budget: Budget) -> None:
        """Among equals, the earlier code and the earlier waveform come first."""
        #: Of the clearest preamble so far: about S / (S + N).
        self.coherence = 0.0
        self._codes = codes
        self._waveforms = waveforms
        self._budget = budget

    def _guesses(self, period: float, band: Band) -> List[_Guess]:
        guesses = []
        for settings, rarity in self._waveforms:
            config = core.modem_config(**settings)
            groups: Dict[Tuple[int, float], List[Any]] = {}
            for code in self._codes:
                groups.setdefault(_preamble(config, code.antennas), []).append(code)
            for (sent_period, width), codes in groups.items():
                rate = sent_period / period
                misfit = abs(math.log(width * rate / band.width))
                if misfit < math.log(_WIDTH_TOLERANCE) and width * rate <= 1:
                    rate = 1 if abs(rate - 1) < SAME_RATE else rate
                    guesses.append(_Guess(misfit + rarity, settings, codes, rate))
        return sorted(guesses, key=lambda guess: guess.doubt)

    def _try(self, samples: np.ndarray, guess: _Guess, tuning: Tuning) -> List[Finding]:
        # The preamble depends on the number of antennas, so one code can stand in for many.
        probes = list({code.antennas: code for code in guess.codes}.values())
        try:
            config, tuned = core.modem_config(**guess.settings), tuning.of_array(samples)
            heard = listen(tuned, probes, config)
            detected = {code.antennas for code, h in zip(probes, heard) if h.detections}
            codes = [code for code in guess.codes if code.antennas in detected]
            heard = listen(tuned, codes, config)
        except ValueError:
            # These codes and this waveform do not go together, or not at this rate.
            return []
        return [
            Finding(guess.settings, c, tuning) for c, h in zip(codes, heard) if h.headers > 0
        ]

    def _at_preamble(self, samples: np.ndarray, period: float, band: Band) -> List[Finding]:
        trials = itertools.product(self._guesses(period, band), _OFFSET_STEPS, (False, True))
        for guess, step, swap in sorted(trials, key=lambda t: t[0].doubt + abs(t[1]) * _DOUBT):
            if self._budget.is_spent:
                break
            offset = (band.centre + step / period + 0.5) % 1 - 0.5
            tuning = Tuning(1, guess.signal_rate, -offset if swap else offset, swap)
            if found := self._try(samples, guess, tuning):
                return found
        return []

    def _preambles(self, samples: np.ndarray, band: Band) -> Iterator[Tuple[float, float]]:
        """The start and the period of each, in the recorder's samples."""
        rate = max(2 * band.width, 1 / _MOST_DECIMATION)
        longest_search = int(_PERIOD_RANGES[0][2] / rate)
        narrow = Tuning(1, rate, band.centre).of_array(samples[:, :longest_search])
        products = _PAIRS * independent_share(narrow)
        for shortest, longest, count in _PERIOD_RANGES:
            matches = _recording.find_preambles(narrow[:, :count], shortest, longest)
            sure = [
                m for m in matches if m.coherence**2 * products * m.period > _CHANCE_MARGIN
            ]
            for match in sure[:_MOST_PREAMBLES]:
                self.coherence = max(self.coherence, match.coherence)
                yield match.start / rate, match.period / rate

    def findings(self, samples: np.ndarray) -> Iterator[Finding]:
        """The most likely first, until the budget is spent."""
        with np.errstate(all="ignore"):
            samples = np.nan_to_num(samples, nan=0, posinf=0, neginf=0)
            peak = np.abs(samples).max(initial=0)
            if not 0 < peak < np.inf:
                return
            samples /= peak
        samples -= samples.mean(axis=1, keepdims=True)
        # A weak signal shows no edges, and is most likely where the defaults put it.
        bands = [*occupied_bands(samples, _MOST_BANDS), Band(0, 0.5)]
        tried: List[Tuple[float, float]] = []
        for band in bands:
            if self._budget.is_spent:
                return
            for start, period in self._preambles(samples, band):
                if not any(
                    abs(period / other - 1) < _SAME_PERIOD
                    and abs(band.centre - centre) * period < _OFFSET_STEPS[1]
                    for other, centre in tried
                ):
                    tried.append((period, band.centre))
                    first, end = int(start - _BEFORE * period), int(start + _AFTER * period)
                    found = self._at_preamble(samples[:, max(0, first) : end], period, band)
                    yield from _best_first(samples, found)
