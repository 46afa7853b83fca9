# SPDX-License-Identifier: GPL-3.0-or-later
"""run_sweep: `ostbc ber` for scripts."""
import itertools
import math
import numbers
import os
from pathlib import Path
from typing import Any, Callable, Dict, Iterable, List, Optional, Sequence, Tuple, Union

import numpy as np

from .. import ostbc_python as core
from .._settings import CHANNEL, MODEM, with_implied_fading
from . import _plan as plan, _runner as runner, _workers
from ._checkpoint import Checkpoint
from ._curve import Conditions
from ._results import Row

_MOST_RX_ANTENNAS = 64
_NOT_SETTABLE = {
    "signal_power": "a sweep takes it from the transmitter",
    "threads": "use workers",
}


def _each(name: str, given: Any, convert: Callable[[Any], Any]) -> List[Any]:
    """One value, or any collection of them."""
    is_one = isinstance(given, str) or not np.iterable(given)
    # One more than is allowed is enough to refuse an endless collection.
    values = [given] if is_one else list(itertools.islice(given, plan.MOST_POINTS + 1))
    if not values:
        raise ValueError(f"{name} is empty")
    return [convert(value) for value in values]


def _number(name: str, value: Any, lowest: float, highest: float) -> float:
    if not isinstance(value, numbers.Real) or not lowest <= float(value) <= highest:
        raise ValueError(f"{name} must be from {lowest:g} to {highest:g}, not {value!r}")
    return float(value) + 0.0


def _level_db(name: str, value: Any) -> float:
    return _number(name, value, -plan.MOST_DECIBELS, plan.MOST_DECIBELS)


def _count(name: str, value: Any, highest: int = plan.MOST_COUNT) -> int:
    if not _number(name, value, 1, highest).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def _count_if_given(name: str, value: Any, highest: int = plan.MOST_COUNT) -> Optional[int]:
    return None if value is None else _count(name, value, highest)


def _choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if str(value).lower() not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return str(value).lower()


def _split(settings: Dict[str, Any]) -> Tuple[Dict[str, Any], Dict[str, Any]]:
    """The channel's settings and the modem's. A name that both have is the modem's."""
    channel: Dict[str, Any] = {}
    modem: Dict[str, Any] = {}
    for name, value in settings.items():
        if name in _NOT_SETTABLE:
            raise TypeError(f"{name} cannot be set: {_NOT_SETTABLE[name]}")
        if name not in MODEM and name not in CHANNEL:
            raise TypeError(f"there is no setting {name!r}")
        target, setting = (modem, MODEM[name]) if name in MODEM else (channel, CHANNEL[name])
        # The sweep itself compares these names, and the library takes them in any case.
        target[name] = _choice(name, value, setting.choices) if setting.choices else value
    return channel, modem


def _conditions(
    settings: Dict[str, Any],
    level: Optional[str],
    packet_options: Dict[str, Optional[int]],
    backoff_db: Optional[float],
) -> Conditions:
    channel_settings, modem_settings = _split(settings)
    channel = core.channel_config(**with_implied_fading(channel_settings))
    if backoff_db is not None:
        backoff_db = _level_db("amplifier_backoff_db", backoff_db)
        if math.isfinite(channel.amplifier_saturation):
            raise ValueError("give amplifier_backoff_db or amplifier_saturation, not both")
    packet_only = [*modem_settings, *plan.needing_packets(channel)]
    packet_only += [name for name, value in packet_options.items() if value is not None]
    if level is None:
        level = "packet" if packet_only else "symbol"
    at_packet_level = _choice("level", level, ("symbol", "packet")) == "packet"
    if packet_only and not at_packet_level:
        raise ValueError(f"the setting {packet_only[0]} needs level='packet'")
    modem = core.modem_config(**modem_settings) if at_packet_level else None
    return plan.conditions(channel, modem, packet_options["packet_bytes"], backoff_db)


def _records(rows: Sequence[Row]) -> np.recarray:
    columns = {
        name: np.array([math.nan if row[name] is None else row[name] for row in rows])
        for name in rows[0]
    }
    layout = np.dtype([(name, column.dtype) for name, column in columns.items()])
    return np.rec.fromarrays(columns.values(), dtype=layout)


def run_sweep(
    code: Any = "G8",
    snr_db: Union[None, float, Iterable[float]] = None,
    *,
    ebn0_db: Union[None, float, Iterable[float]] = None,
    rx_antennas: Union[int, Iterable[int]] = 1,
    constellation: Union[str, Iterable[str]] = "qpsk",
    power_limit: Union[str, Iterable[str]] = "average",
    level: Optional[str] = None,
    packet_bytes: Optional[int] = None,
    amplifier_backoff_db: Optional[float] = None,
    errors: int = plan.DEFAULT_ERRORS,
    max_bits: Optional[int] = None,
    max_packets: Optional[int] = None,
    seed: int = 0,
    workers: Optional[int] = None,
    scheduler: Optional[str] = None,
    checkpoint: Union[None, str, "os.PathLike[str]"] = None,
    progress: Optional[Callable[[float], object]] = None,
    **settings: Any,
) -> np.recarray:
    """Measures error rates as `ostbc ber` does, and returns a record for each point.

    The first six arguments each take one value or several, and every combination is a point.
    `code` is a code, a name or a path. Give `snr_db` (0 to 20 by default) or `ebn0_db`.

    Further keywords set the fields of channel_config and modem_config. The fading is Rayleigh
    unless they call for another. `level` is "symbol", with a known flat channel, or "packet",
    through the modem; by default it is "symbol" unless a setting needs the modem.

    A point ends at `errors` wrong bits or lost packets, or at `max_bits` or `max_packets`.
    It runs on `workers` threads (all cores by default) or on the Dask cluster at `scheduler`.
    Finished work is kept in the file `checkpoint`, if one is named, and is reused from there.
    `progress` is called with the share of the work that is done.

    The result is a NumPy record array with the fields of the command's CSV: `result.ber` is a
    column, and `result[0]` a point. `theory_ber` is NaN where no closed form covers the link.
    """
    if snr_db is not None and ebn0_db is not None:
        raise ValueError("give snr_db or ebn0_db, not both")
    if workers is not None and scheduler is not None:
        raise ValueError("give workers or scheduler, not both")
    axis, values = ("snr_db", snr_db) if ebn0_db is None else ("ebn0_db", ebn0_db)
    values = plan.DEFAULT_SNR_DB if values is None else values
    axes = plan.Axes(
        _each("code", code, core.code),
        _each(
            "constellation",
            constellation,
            lambda name: _choice("constellation", name, core.constellations()),
        ),
        _each(
            "rx_antennas", rx_antennas, lambda n: _count("rx_antennas", n, _MOST_RX_ANTENNAS)
        ),
        _each(
            "power_limit",
            power_limit,
            lambda name: _choice("power_limit", name, plan.POWER_LIMITS),
        ),
        _each(axis, values, lambda value: _level_db(axis, value)),
        is_ebn0=ebn0_db is not None,
    )
    packet_options = {
        "packet_bytes": _count_if_given("packet_bytes", packet_bytes, plan.MOST_PACKET_BYTES),
        "max_packets": _count_if_given("max_packets", max_packets),
    }
    stop = plan.Stop(
        _count("errors", errors),
        _count_if_given("max_bits", max_bits),
        packet_options["max_packets"],
    )
    settings["seed"] = seed
    shared = _conditions(settings, level, packet_options, amplifier_backoff_db)
    sweep = plan.Plan(axes, shared, stop)
    pool = _workers.open_workers(
        _count_if_given("workers", workers, plan.MOST_WORKERS), scheduler
    )

    def report(points_done: float) -> None:
        if progress:
            progress(min(1.0, round(points_done / len(sweep.points), 9)))

    with Checkpoint(None if checkpoint is None else Path(checkpoint)) as kept, pool as team:
        runner.resume(sweep.points, kept)
        runner.run(sweep.points, team, kept, report)
    return _records([row for _, rows in sweep.results() for row in rows])
