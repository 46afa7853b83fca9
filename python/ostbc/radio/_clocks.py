# SPDX-License-Identifier: GPL-3.0-or-later
"""Reference locks and the time alignment of several motherboards.

`usrp` is always a gr-uhd sink or source.
"""
import time
from typing import Any, Callable, List, Optional, Sequence, Tuple

from gnuradio import uhd

_POLL_S = 0.01


def wait_until(holds: Callable[[], bool], timeout_s: float) -> bool:
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        if holds():
            return True
        time.sleep(_POLL_S)
    return holds()


def seconds_between(earlier: Any, later: Any) -> float:
    return float((later - earlier).get_real_secs())


def select_sources(usrp: Any, kind: str, wanted: Sequence[str]) -> List[str]:
    """Sets each board's "clock" or "time" source; "" keeps it, or shares it among several."""
    boards = len(wanted)
    sources = []
    for board, name in enumerate(wanted):
        present = getattr(usrp, f"get_{kind}_source")(board)
        # gr-uhd may have been given a source in the device arguments.
        source = name.lower() or (
            "external" if boards > 1 and present in ("internal", "none") else present
        )
        if source != present:
            try:
                getattr(usrp, f"set_{kind}_source")(source, board)
            except RuntimeError as error:
                raise ValueError(
                    f"board {board} cannot use the {kind} source '{source}' ({error})"
                ) from None
        sources.append(source)
    if sources.count("internal") > 1:
        signal = "10 MHz" if kind == "clock" else "PPS"
        raise ValueError(
            f"boards on their internal {kind} sources cannot stay in step: feed them one "
            f"{signal} signal and choose the {kind} source 'external'"
        )
    return sources


def await_locks(usrp: Any, clock_sources: Sequence[str], timeout_s: float) -> None:
    remedies = {
        "external": ("ref_locked", "check the 10 MHz cable to REF IN, and its level"),
        "mimo": ("mimo_locked", "check the MIMO cable"),
        "gpsdo": ("ref_locked", "check that a GPSDO is fitted and has warmed up"),
    }
    for board, source in enumerate(clock_sources):
        sensor, remedy = remedies.get(source, ("", ""))
        if sensor in usrp.get_mboard_sensor_names(board) and not wait_until(
            lambda: usrp.get_mboard_sensor(sensor, board).to_bool(), timeout_s
        ):
            raise RuntimeError(f"board {board} has not locked to its reference: {remedy}")
        # Two GPSDOs share a PPS only once both follow the satellites.
        if (
            len(clock_sources) > 1
            and source == "gpsdo"
            and "gps_locked" in usrp.get_mboard_sensor_names(board)
            and not usrp.get_mboard_sensor("gps_locked", board).to_bool()
        ):
            raise RuntimeError(f"board {board} has no GPS lock: check its antenna, and wait")


def align(usrp: Any, time_sources: Sequence[str]) -> None:
    """Sets all boards to one time at one PPS edge. A MIMO cable carries the time by itself."""
    if all(source == "mimo" for source in time_sources[1:]):
        return
    try:
        usrp.set_time_unknown_pps(uhd.time_spec(0.0))
    except RuntimeError as error:
        if "PPS" not in str(error):
            raise
        raise RuntimeError("board 0 sees no PPS: check the cable to PPS IN") from None


def _first_out_of_step(usrp: Any, time_sources: Sequence[str]) -> Optional[Tuple[int, float]]:
    half_tick_s = 0.5 / usrp.get_clock_rate(0)
    for board in range(1, len(time_sources)):
        # Read between two readings of board 0, a board in step lies between them, however
        # slow the host is. That is coarse; the times latched at the PPS are exact.
        before, other, after = (usrp.get_time_now(index) for index in (0, board, 0))
        if min(seconds_between(before, other), seconds_between(other, after)) < -half_tick_s:
            return board, seconds_between(before, other)
        while time_sources[board] != "mimo":
            before, other, after = (usrp.get_time_last_pps(index) for index in (0, board, 0))
            if seconds_between(before, after) != 0:
                continue
            if abs(seconds_between(before, other)) > half_tick_s:
                return board, seconds_between(before, other)
            break
    return None


def verify_alignment(usrp: Any, time_sources: Sequence[str], was_aligned: bool) -> None:
    found = _first_out_of_step(usrp, time_sources)
    if found:
        board, offset_s = found
        remedy = (
            "check the cable to its PPS IN" if was_aligned else "let them be aligned at a PPS"
        )
        raise RuntimeError(
            f"the boards are out of step, board {board} by {offset_s:+.3g} s: {remedy}"
        )
