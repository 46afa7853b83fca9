# SPDX-License-Identifier: GPL-3.0-or-later
"""Reference locks and the time alignment of several motherboards.

`usrp` is always a gr-uhd sink or source.
"""
import re
import time
from typing import Any, Callable, Dict, List, Optional, Sequence, Tuple

from gnuradio import uhd

_POLL_S = 0.01
# A little over the time from one PPS edge to the next.
_EDGE_S = 1.5
# An N2x0 calls the time source "none" that other radios call "internal".
_OWN = ("internal", "none")
REFERENCE_REMEDY = "check the 10 MHz cable to REF IN, and its level"
_SENSORS = {
    "external": ("ref_locked", REFERENCE_REMEDY),
    "mimo": ("mimo_locked", "check the MIMO cable"),
    "gpsdo": ("ref_locked", "check that a GPSDO is fitted and has warmed up"),
}


def wait_until(holds: Callable[[], bool], timeout_s: float) -> bool:
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        if holds():
            return True
        time.sleep(_POLL_S)
    return holds()


def seconds_between(earlier: Any, later: Any) -> float:
    return float((later - earlier).get_real_secs())


def is_same_source(one: str, other: str) -> bool:
    return one.lower() == other.lower() or {one.lower(), other.lower()} == set(_OWN)


def is_lock_failure(error: Exception) -> bool:
    """An X3x0 or N3xx does not leave a missing reference to its sensor: it throws."""
    return bool(re.search("failed to lock|did not lock", str(error), re.IGNORECASE))


def _not_locked(board: int, source: str) -> RuntimeError:
    remedy = _SENSORS.get(source, _SENSORS["external"])[1]
    return RuntimeError(f"board {board} has not locked to its reference: {remedy}")


def _set_source(usrp: Any, kind: str, board: int, source: str) -> None:
    if is_same_source(source, getattr(usrp, f"get_{kind}_source")(board)):
        return
    known = getattr(usrp, f"get_{kind}_sources")(board)
    if source not in known:
        source = next((name for name in known if is_same_source(name, source)), source)
    try:
        getattr(usrp, f"set_{kind}_source")(source, board)
    except RuntimeError as error:
        if is_lock_failure(error):
            raise _not_locked(board, source) from None
        raise ValueError(
            f"board {board} cannot use the {kind} source '{source}': it has {', '.join(known)}"
        ) from None


def select_sources(usrp: Any, wanted: Dict[str, List[str]]) -> Dict[str, List[str]]:
    """Sets each board's "clock" and "time" source, and returns them as read back.

    "" keeps a source, which the device arguments may have set, unless boards must share one.
    """
    wanted = {kind: [name.lower() for name in names] for kind, names in wanted.items()}
    # A MIMO cable carries both.
    is_slave = ["mimo" in pair for pair in zip(*wanted.values())]
    for kind, names in wanted.items():
        for board, name in enumerate(names):
            is_own = getattr(usrp, f"get_{kind}_source")(board) in _OWN
            shared = "external" if is_own and is_slave.count(False) > 1 else ""
            source = name or ("mimo" if is_slave[board] else shared)
            if source:
                _set_source(usrp, kind, board, source)
    sources = {
        kind: [getattr(usrp, f"get_{kind}_source")(board) for board in range(len(names))]
        for kind, names in wanted.items()
    }
    for kind, names in wanted.items():
        _check_sources(kind, names, sources[kind])
    return sources


def _check_sources(kind: str, wanted: Sequence[str], sources: Sequence[str]) -> None:
    for board, (name, source) in enumerate(zip(wanted, sources)):
        # An N3xx or X4x0 changes one source without a word if it does not suit the other.
        if name and not is_same_source(name, source):
            raise ValueError(
                f"board {board} cannot have the {kind} source '{name}' together with its other "
                f"source, and has chosen '{source}'"
            )
    if sum(source in _OWN for source in sources) > 1:
        signal = "10 MHz" if kind == "clock" else "PPS"
        raise ValueError(
            f"boards on their internal {kind} sources cannot stay in step: feed them one "
            f"{signal} signal and choose the {kind} source 'external'"
        )


def await_locks(usrp: Any, clock_sources: Sequence[str], timeout_s: float) -> None:
    for board, source in enumerate(clock_sources):
        sensor = _SENSORS[source][0] if source in _SENSORS else ""
        if sensor in usrp.get_mboard_sensor_names(board) and not wait_until(
            lambda: usrp.get_mboard_sensor(sensor, board).to_bool(), timeout_s
        ):
            raise _not_locked(board, source)
        # Two GPSDOs share a PPS only once both follow the satellites.
        if (
            len(clock_sources) > 1
            and source == "gpsdo"
            and "gps_locked" in usrp.get_mboard_sensor_names(board)
            and not usrp.get_mboard_sensor("gps_locked", board).to_bool()
        ):
            raise RuntimeError(f"board {board} has no GPS lock: check its antenna, and wait")


def _masters(time_sources: Sequence[str]) -> List[int]:
    """The boards that keep their own time. A MIMO cable carries it to the others."""
    return [board for board, source in enumerate(time_sources) if source != "mimo"]


def _await_edge(usrp: Any, board: int) -> None:
    last = usrp.get_time_last_pps(board)
    if not wait_until(
        lambda: seconds_between(last, usrp.get_time_last_pps(board)) != 0, _EDGE_S
    ):
        raise RuntimeError(f"board {board} sees no PPS: check the cable to PPS IN")


def align(usrp: Any, time_sources: Sequence[str]) -> None:
    """Sets all boards to one time at one PPS edge.

    UHD's set_time_unknown_pps would watch board 0, which may have only a MIMO cable.
    """
    masters = _masters(time_sources)
    if len(masters) > 1:
        # Just after an edge, there is time to tell every board before the next.
        _await_edge(usrp, masters[0])
        usrp.set_time_next_pps(uhd.time_spec(0.0))
        _await_edge(usrp, masters[0])


def _first_out_of_step(usrp: Any, time_sources: Sequence[str]) -> Optional[Tuple[int, float]]:
    half_tick_s = 0.5 / usrp.get_clock_rate(0)
    masters = _masters(time_sources)
    first = masters[0] if masters else 0
    for board in range(len(time_sources)):
        if board == first:
            continue
        # Read between two readings of the first board, a board in step lies between them,
        # however slow the host is. That is coarse; the times latched at the PPS are exact.
        order = (first, board, first)
        before, other, after = (usrp.get_time_now(index) for index in order)
        if min(seconds_between(before, other), seconds_between(other, after)) < -half_tick_s:
            return board, seconds_between(before, other)
        while board in masters:
            before, other, after = (usrp.get_time_last_pps(index) for index in order)
            if seconds_between(before, after) != 0:
                continue
            if abs(seconds_between(before, other)) > half_tick_s:
                return board, seconds_between(before, other)
            break
    return None


def verify_alignment(usrp: Any, time_sources: Sequence[str], was_aligned: bool) -> None:
    # At the edge that sets its time, an N2x0 latches the old one. The next edge tells.
    wait_until(lambda: not _first_out_of_step(usrp, time_sources), _EDGE_S)
    found = _first_out_of_step(usrp, time_sources)
    if found:
        board, offset_s = found
        if time_sources[board] == "mimo":
            remedy = "check the MIMO cable"
        elif was_aligned:
            remedy = "check the cable to its PPS IN"
        else:
            remedy = "let them be aligned at a PPS"
        raise RuntimeError(
            f"the boards are out of step, board {board} by {offset_s:+.3g} s: {remedy}"
        )
