# SPDX-License-Identifier: GPL-3.0-or-later
"""For a recording that gave few packets or none: the options with which it gives more.

Every piece of advice has been tried, by the same path that the command takes.
"""
import argparse
from typing import Any, Dict, Iterator, List, NamedTuple, Optional, Tuple

import numpy as np

from .. import ostbc_python as core
from ..recording import _stored
from ..recording._files import Files
from ..recording._formats import likely_formats, sample_format
from ..recording._samples import Contents
from ..recording._search import SAME_RATE, Budget, Finding, Heard, Search, Waveform, listen
from ..recording._spectrum import excerpt
from . import modem_options
from .playback_setup import Setup, resolve

SEARCH_CPU_S = 10

_MOST_FORMATS = 4
_FORMAT_BYTES = 1 << 20
_FFT_SIZES = (64, 128, 256, 512, 1024, 2048)
# These only order the trials: people change the FFT's size more often than its prefix.
_RARE_SIZE, _RARE_PREFIX = 0.1, 0.3
# A measured rate is good to this share even at the lowest SNR, and people choose round ones.
_RATE_TOLERANCE = 3e-3
_RATE_DIGITS = (2, 3, 4, 5, 7)
# The coherence of a preamble at an SNR of 6 dB, which the default packets survive.
_STRONG = 0.8
# An offset is rounded by up to this share of the signal rate, half of what the receiver finds.
_SPARE_OFFSET = 0.015
_FLAGS = {"samples_per_symbol": "sps"}

#: Attributes of the command's options, and their new values. None leaves an option out.
Changes = Dict[str, Any]


class _Excerpt(NamedTuple):
    samples: np.ndarray
    #: To the format, so as to read it so.
    changes: Changes


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _typed(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    size, prefix = (
        (1e6, "M") if abs(value) >= 1e6 else (1e3, "k") if abs(value) >= 1e3 else (1, "")
    )
    return f"{value / size:.12g}{prefix}"


def _is_whole(heard: Heard) -> bool:
    """An excerpt may end within its last packet."""
    return heard.packets >= max(1, heard.headers - 1)


def _sentence(changes: Changes, heard: Heard) -> str:
    added, removed = [], []
    for name, value in changes.items():
        flag = _FLAGS.get(name, name).replace("_", "-")
        if value is None:
            removed.append(f"--{flag}")
        elif isinstance(value, bool):
            added.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            added.append(f"--{flag} {_typed(value)}")
    parts = [f"with {' '.join(added)}"] * bool(added)
    parts += [f"without {' and '.join(removed)}"] * bool(removed)
    subject = "it" if _is_whole(heard) else "some of it"
    return f"{subject} decodes {', and '.join(parts)}"


def _waveforms(modem: Any) -> List[Waveform]:
    """The one that was tried, and then those that the options most often give."""
    names = modem_options.WAVEFORM_FIELDS
    default = {name: getattr(core.modem_config(), name) for name in names}
    tried = {name: getattr(modem, name) for name in names}
    found = [Waveform(tried, 0)]
    if modem.waveform != "sc":
        found.append(Waveform(default, 0))
    for name in modem_options.WAVEFORMS:
        for size in _FFT_SIZES if name != "sc" else ():
            for prefix in (0, size // 8, size // 16, size // 2):
                changes = {"waveform": name, "fft_size": size, "cyclic_prefix": prefix}
                if {**default, **changes} != tried:
                    rarity = _RARE_SIZE * (size != default["fft_size"]) + _RARE_PREFIX * bool(
                        prefix
                    )
                    found.append(Waveform({**default, **changes}, rarity))
    return found


class Adviser:
    def __init__(self, args: argparse.Namespace, files: Files, recording: Contents) -> None:
        self._args, self._files, self._recording = args, files, recording
        self._setup = resolve(args, recording)
        self._budget = Budget(SEARCH_CPU_S)
        self._codes = self._code_options()
        self._search = Search(
            [code for code, _ in self._codes], _waveforms(self._setup.modem), self._budget
        )

    def _code_options(self) -> List[Tuple[Any, Changes]]:
        """Each distinct code that may have been used, and the options that choose it."""
        stored = self._recording.settings
        plain = {"antennas": None, "rotation": None}
        listed = sorted(core.codes(), key=lambda name: name != stored.get("code"))
        trials: List[Changes] = [{}, *({"code": name, **plain} for name in listed)]
        if "code_definition" in stored:
            trials.insert(1, {"code": None, **plain})
        # A missing antenna is only a silent one, until the training shrinks with their number.
        trials += [
            {"code": name, **plain, "antennas": antennas}
            for name in listed
            for antennas in (4, 2)
            if antennas < core.code(name).antennas <= 2 * antennas
        ]
        found: List[Tuple[Any, Changes]] = []
        for changes in trials:
            setup = self._resolved(changes)
            if setup and not any(_stored.is_same_code(setup.code, code) for code, _ in found):
                found.append((setup.code, changes))
        return found

    def _resolved(self, changes: Changes) -> Optional[Setup]:
        try:
            args = argparse.Namespace(**{**vars(self._args), **changes})
            return resolve(args, self._recording)
        except ValueError:
            return None

    def _heard(self, samples: np.ndarray, changes: Changes) -> Heard:
        setup = self._resolved(changes)
        if not setup:
            return Heard()
        return listen(setup.tuning.of_array(samples), [setup.code], setup.modem)[0]

    def _waveform_changes(self, settings: Dict[str, Any]) -> Changes:
        """The fewest that give these settings."""
        changes: Changes = {}
        if settings["waveform"] != self._setup.modem.waveform:
            changes = dict.fromkeys(settings, None)
            changes["waveform"] = settings["waveform"]
        modem = (self._resolved(changes) or self._setup).modem
        for name, value in settings.items():
            if getattr(modem, name) != value:
                changes[name] = value or None
        return changes

    def _rate_changes(self, finding: Finding) -> Iterator[Changes]:
        """Ways to state the rate that was measured, the simplest first."""
        ratio, now = finding.tuning.signal_rate, self._setup.tuning
        same = (
            {"signal_rate": now.recorder_rate} if now.signal_rate != now.recorder_rate else {}
        )
        if abs(now.signal_rate / now.recorder_rate / ratio - 1) < _RATE_TOLERANCE:
            yield {}
        if same and abs(ratio - 1) < _RATE_TOLERANCE:
            yield same
        # If nothing states the recorder's rate, the transmitter's is the one that is known.
        is_stated = self._args.rate or self._recording.sample_rate
        # An offset in hertz would rest on a rate that the advice does not show.
        is_centred = abs(finding.tuning.offset_hz) < _SPARE_OFFSET * ratio
        sps = finding.settings["samples_per_symbol"] / ratio
        is_whole = (
            finding.settings["waveform"] == "sc" and abs(round(sps) / sps - 1) < SAME_RATE
        )
        if is_whole and (is_stated or is_centred):
            yield {**same, "samples_per_symbol": round(sps)}
        exact = now.recorder_rate * ratio if is_stated else now.signal_rate / ratio
        for rate in dict.fromkeys(_rounded(exact, digits) for digits in _RATE_DIGITS):
            if abs(rate / exact - 1) < _RATE_TOLERANCE and is_stated:
                yield {"signal_rate": rate}
            elif abs(rate / exact - 1) < _RATE_TOLERANCE:
                yield {"rate": rate, "signal_rate": float(now.signal_rate)}

    def _refined(self, part: _Excerpt, finding: Finding) -> Optional[str]:
        """From a header that decodes to the simplest options that decode the most packets."""
        now = self._setup.tuning
        base = {
            **part.changes,
            **next(changes for code, changes in self._codes if code is finding.code),
            **self._waveform_changes(finding.settings),
        }
        swap = {"swap_iq": not now.swap_iq} if finding.tuning.swap_iq != now.swap_iq else {}
        best, most = {}, Heard()
        for rates in self._rate_changes(finding):
            offset = finding.tuning.offset_hz * rates.get("rate", now.recorder_rate)
            changes = {**base, **rates, "offset": _rounded(offset, 7), **swap}
            heard = self._heard(part.samples, changes)
            if heard.packets > most.packets:
                best, most = changes, heard
            if _is_whole(most) or self._budget.is_spent:
                break
        # If some packets come as it is, a few more may be luck: the losses must halve.
        before = Heard() if part.changes else self._heard(part.samples, {})
        if most.packets <= before.packets or (
            before.packets and 2 * most.packets < before.packets + before.detections
        ):
            return None
        measured = best["offset"] + most.cfo_hz
        step = _SPARE_OFFSET * finding.tuning.signal_rate * best.get("rate", now.recorder_rate)
        rounder = [now.offset_hz, 0.0, *(_rounded(measured, digits) for digits in (2, 3, 5))]
        for offset in dict.fromkeys(value for value in rounder if abs(value - measured) < step):
            changes = {**best, "offset": offset}
            if self._heard(part.samples, changes).packets >= most.packets:
                best = changes
                break
        if best["offset"] == now.offset_hz:
            del best["offset"]
        new = {
            name: value for name, value in best.items() if getattr(self._args, name) != value
        }
        return _sentence(new, most) if new else None

    def _first(self, recording: Contents, changes: Changes) -> _Excerpt:
        return _Excerpt(excerpt(recording.pieces(), self._setup.channels), changes)

    def _excerpts(self, late: Optional[np.ndarray], has_format: bool) -> Iterator[_Excerpt]:
        """The likeliest reading of the samples first."""
        # None stands for the format that was played.
        order: List[Optional[str]] = []
        if self._recording.raw:
            source, used = self._recording.raw
            for likely in likely_formats(source.head(_FORMAT_BYTES))[:_MOST_FORMATS]:
                order.append(None if has_format and sample_format(likely) == used else likely)
        if has_format and None not in order:
            order.insert(1, None)
        for name in order:
            if name:
                yield self._first(self._files.read(name), {"format": name})
                continue
            yield self._first(self._recording, {})
            if late is not None:
                yield _Excerpt(late, {})

    def advice(self, late: Optional[np.ndarray], has_format: bool = True) -> Optional[str]:
        """`late` is a further excerpt. Unless `has_format`, the advice must name one."""
        try:
            for part in self._excerpts(late, has_format):
                for finding in self._search.findings(part.samples):
                    if sentence := self._refined(part, finding):
                        return sentence
                if self._budget.is_spent:
                    break
        except ValueError:
            # The recording is damaged, and playing it has said so.
            pass
        return None

    @property
    def may_lack_code(self) -> bool:
        """Whether a strong signal is there, and no code file has been tried on it."""
        is_listed = self._args.code is None or _stored.catalogue_name(self._args.code)
        has_own = "code_definition" in self._recording.settings
        return self._search.coherence > _STRONG and bool(is_listed) and not has_own
