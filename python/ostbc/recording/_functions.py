# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as arrays, for programs."""
import contextlib
import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Dict, Generator, Iterator, List, NamedTuple, Optional, Sequence, Tuple
from typing import Union

import numpy as np

from .. import ostbc_python as core
from . import _stored
from ._files import Files
from ._samples import PIECE_BYTES, Contents, Piece
from ._tuning import Tuning
from ._writer import SigmfWriter, check_rates

PathLike = Union[str, "os.PathLike[str]"]
Paths = Union[PathLike, Sequence[PathLike]]


class recording_gap(NamedTuple):
    """A place where the recorder lost samples, as in an overflow.

    `lost` samples are missing just before `samples[:, sample]`.
    """

    sample: int
    lost: int


@dataclass(frozen=True)
class recorded_signal:
    """The samples of a recording, and what is known about them.

    - `samples` is a complex64 array of the shape (channels, samples). The full scale of an
      integer format is 1.
    - `first` is the index of the first of them in the whole recording.
    - `sample_rate` and `frequency_hz` are None if the recording does not state them.
    - `gaps` lists a `recording_gap` for each place where samples were lost.
    - `code` is the code that the recording was made with, or None if it does not say.
    - `config` is a `modem_config` with its waveform and sample rate, or else the defaults.
    """

    samples: np.ndarray = field(repr=False)
    first: int
    sample_rate: Optional[float]
    frequency_hz: Optional[float]
    gaps: List[recording_gap]
    code: Optional[Any]
    config: Any


def as_paths(path: Paths) -> List[Path]:
    return [Path(one) for one in ([path] if isinstance(path, (str, os.PathLike)) else path)]


def settings_of(code: Any, config: Any) -> Dict[str, Any]:
    settings = {} if code is None else _stored.code_settings(core.code(code))
    return settings if config is None else {**settings, **_stored.waveform_settings(config)}


def tuning_of(
    contents: Contents,
    sample_rate: Optional[float] = None,
    signal_rate: Optional[float] = None,
    offset_hz: Optional[float] = None,
    swap_iq: Optional[bool] = None,
) -> Tuple[Tuning, Optional[float]]:
    """What is not given is as the recording stores it. Also returns the resulting rate."""
    stored = _stored.stored_tuning(contents.settings)
    signal_rate = stored[0] if signal_rate is None else signal_rate
    offset_hz = stored[1] if offset_hz is None else offset_hz
    rate = contents.sample_rate if sample_rate is None else sample_rate
    if rate is None and (signal_rate is not None or offset_hz):
        raise ValueError("the recording does not state its rate: give sample_rate too")
    check_rates(1 if rate is None else rate, None)
    signal_rate = rate if signal_rate is None else signal_rate
    swap_iq = stored[2] if swap_iq is None else bool(swap_iq)
    tuning = Tuning(rate or 1, 1 if signal_rate is None else signal_rate, offset_hz, swap_iq)
    tuning.check()
    return tuning, signal_rate


def _blocks(
    pieces: Iterator[Piece], first: int, length: Optional[int]
) -> Iterator[Tuple[int, List[Piece]]]:
    """From sample `first` on: each block's index, and its pieces. The last may be short."""
    position, block = 0, []
    frequency_hz = None
    for samples, lost, new_hz in pieces:
        frequency_hz = frequency_hz if new_hz is None else new_hz
        while samples.size:
            end = first if position < first else length and first + length
            part = samples[:, : end and end - position]
            if position >= first:
                block.append(Piece(part, lost, frequency_hz))
            samples, lost = samples[:, part.shape[1] :], 0
            position += part.shape[1]
            if length and position == first + length:
                yield first, block
                first, block = position, []
    yield first, block


def _read(
    path: Paths,
    first: int,
    length: Optional[int],
    format: Optional[str],
    select: Union[str, Sequence[str]],
    **tuning_arguments: Any,
) -> Generator[recorded_signal, None, None]:
    if first < 0 or (length is not None and length < 1):
        raise ValueError(
            f"first must be 0 or more and the count 1 or more, not {first} and {length}"
        )
    with contextlib.closing(Files(as_paths(path))) as files:
        contents = files.read(format, [select] if isinstance(select, str) else select)
        tuning, rate = tuning_of(contents, **tuning_arguments)
        code = _stored.stored_code(contents.settings)
        fields = _stored.stored_waveform(contents.settings)
        fields.update({"sample_rate": rate} if rate else {})
        pieces, warned = tuning.of_pieces(contents.pieces(), contents.channels), 0
        centre_hz = contents.frequency_hz and contents.frequency_hz + tuning.offset_hz
        for start, block in _blocks(pieces, first, length):
            for message in contents.warnings[warned:]:
                warnings.warn(message, stacklevel=3)
            warned = len(contents.warnings)
            places = np.cumsum([0, *(piece.samples.shape[1] for piece in block)])
            samples = np.empty((contents.channels, places[-1]), np.complex64)
            if block:
                np.concatenate([piece.samples for piece in block], axis=1, out=samples)
                centre_hz = (
                    centre_hz if block[0].frequency_hz is None else block[0].frequency_hz
                )
            gaps = [recording_gap(int(at), p.lost) for at, p in zip(places, block) if p.lost]
            config = core.modem_config(**fields)
            yield recorded_signal(samples, start, rate, centre_hz, gaps, code, config)


def read_recording(
    path: Paths,
    *,
    first: int = 0,
    count: Optional[int] = None,
    format: Optional[str] = None,
    select: Union[str, Sequence[str]] = (),
    sample_rate: Optional[float] = None,
    signal_rate: Optional[float] = None,
    offset_hz: Optional[float] = None,
    swap_iq: Optional[bool] = None,
) -> recorded_signal:
    """Reads any recording that `ostbc rx --play` takes, and returns a `recorded_signal`.

    Damage that leaves the samples readable, such as truncation, gives a warning.

    - `path` is one file, a list with a file for each antenna, or "-" for standard input.
    - `first` and `count` choose a part of it, in samples of the result.
    - `format` names the format of raw samples, such as "cu8".
    - `select` names the arrays or recordings to use, if a file has several.
    - `sample_rate` is the recorder's rate, in place of what the file states.
    - `swap_iq`, `offset_hz` and `signal_rate` exchange I and Q, bring a signal that lies so far
      above the centre down to it, and resample to that rate, in this order.
    """
    blocks = _read(
        path,
        first,
        count,
        format,
        select,
        sample_rate=sample_rate,
        signal_rate=signal_rate,
        offset_hz=offset_hz,
        swap_iq=swap_iq,
    )
    with contextlib.closing(blocks):
        return next(blocks)


def iterate_recording(
    path: Paths,
    block_samples: int = 1 << 20,
    *,
    first: int = 0,
    format: Optional[str] = None,
    select: Union[str, Sequence[str]] = (),
    **tuning: Any,
) -> Iterator[recorded_signal]:
    """Reads a recording of any length in constant memory, as one `recorded_signal` a block.

    The last block may be shorter. The other arguments are those of `read_recording`.
    """
    for block in _read(path, first, block_samples, format, select, **tuning):
        if block.samples.size:
            yield block


def write_recording(
    path: PathLike,
    samples: Any,
    sample_rate: float,
    *,
    frequency_hz: Optional[float] = None,
    code: Any = None,
    config: Any = None,
    gaps: Sequence[Tuple[int, int]] = (),
) -> Path:
    """Writes a SigMF recording, whole or not at all, and returns the path of its metadata.

    - `path` is either file of the pair, or their base name.
    - `samples` has the shape (channels, samples), or is a vector for one channel.
    - `code` and `config`, a `modem_config`, are stored so that it plays with no options.
    - `gaps` lists where samples were lost, in order, as `recorded_signal` does.
    """
    rows = np.atleast_2d(samples)
    if rows.ndim != 2 or rows.dtype.kind not in "cfiu":
        raise ValueError("the samples must be numbers, in the shape (channels, samples)")
    check_rates(sample_rate, frequency_hz)
    starts = [0, *(sample for sample, _ in gaps), rows.shape[1]]
    if starts != sorted(starts) or any(lost < 1 for _, lost in gaps):
        raise ValueError("the gaps must be in order, within the samples, and not empty")
    settings = settings_of(code, config)
    step = PIECE_BYTES // np.dtype(np.complex64).itemsize
    with SigmfWriter(Path(path), len(rows)) as writer:
        for start, end, (_, lost) in zip(starts, starts[1:], [(0, 0), *gaps]):
            writer.begin_capture(int(lost))
            for first in range(start, end, step):
                writer.write(list(rows[:, first : min(end, first + step)]))
        writer.commit(float(sample_rate), settings, frequency_hz and float(frequency_hz))
    return writer.meta_path
