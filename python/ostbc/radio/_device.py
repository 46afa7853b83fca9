# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and checking one direction of a USRP. Nothing here sends a sample."""
import math
import numbers
from dataclasses import dataclass
from typing import Any, Dict, List, Sequence, Union

from gnuradio import uhd

from . import _clocks as clocks
from ._opening import failure_to_open, one_line, open_device

TRANSMIT, RECEIVE = "transmit", "receive"
_MOST_ANTENNAS = 64
#: Of samples, in each buffer next to the radio, so that a short stall loses nothing.
BUFFER_S = 0.1
# Time for the tuning commands to reach every board.
_TUNE_LEAD_S = 0.1
# A rate further off than this would occupy a band that the user did not ask for.
_MOST_RATE_ERROR = 0.1
_MOST_TUNING_ERROR_HZ = 100.0
_B210_MOST_RATE_OF_TWO = 30.72e6

PerChannel = Union[float, Sequence[float]]
Names = Union[str, Sequence[str]]


@dataclass(frozen=True)
class RadioSettings:
    """Where a list is allowed, one value serves for every channel or board."""

    args: str
    sample_rate: float = 1e6
    channels: Sequence[int] = ()
    subdev: Names = ""
    ports: Names = ""
    lo_offset_hz: float = 0.0
    bandwidth_hz: float = 0.0
    clock_source: Names = ""
    time_source: Names = ""
    align_pps: bool = True
    timeout_s: float = 5.0


def _spread(what: str, value: Any, count: int, unit: str) -> List[Any]:
    values: List[Any]
    if isinstance(value, str):
        values = [part.strip() for part in value.split(",")]
    else:
        values = [value] if isinstance(value, numbers.Real) else list(value)
    if len(values) not in (1, count):
        raise ValueError(
            f"{what} needs one value, or one for each of {count} {unit}, not {len(values)}"
        )
    return values * (count // len(values))


class Radio:
    """A gr-uhd sink or source, `usrp`, whose boards are locked and in step."""

    def __init__(
        self,
        direction: str,
        antennas: int,
        settings: RadioSettings,
        length_tag_key: str = "",
        buffer_s: float = BUFFER_S,
    ) -> None:
        self.direction = direction
        self.antennas = antennas
        self.settings = settings
        self.channels = list(settings.channels) or list(range(min(antennas, _MOST_ANTENNAS)))
        self._check_settings()
        self._device = open_device(settings.args, buffer_s * settings.sample_rate)
        self.usrp = self._make_block(length_tag_key)
        self.boards: int = self.usrp.get_num_mboards()
        info = self.usrp.get_usrp_info(0)
        self.model: str = info["mboard_id"]
        self.serial: str = info["mboard_serial"]
        self._select_channels()

        # A sink and a source on one device share its clocks, which must be set up only once.
        peer = self._device.users.get(RECEIVE if direction == TRANSMIT else TRANSMIT)
        if peer:
            self._join(peer)
        else:
            self._synchronise()
        self.sample_rate = self._set_rate()
        self._select_ports()
        self._device.users[direction] = self

    def _check_settings(self) -> None:
        settings = self.settings
        if not 1 <= self.antennas <= _MOST_ANTENNAS:
            raise ValueError(
                f"antennas must be from 1 to {_MOST_ANTENNAS}, not {self.antennas}"
            )
        if not settings.args.strip(", "):
            raise ValueError("name the device in its arguments, such as type=b200")
        if len(set(self.channels)) != self.antennas or len(self.channels) != self.antennas:
            raise ValueError(
                f"the {self.direction} channel map needs {self.antennas} different channels, "
                f"not {self.channels}"
            )
        if not 0 < settings.sample_rate < math.inf:
            raise ValueError(f"the sample rate cannot be {settings.sample_rate}")
        if (
            not math.isfinite(settings.lo_offset_hz)
            or not 0 <= settings.bandwidth_hz < math.inf
        ):
            raise ValueError("the LO offset must be finite, and the bandwidth 0 or more")
        if not 0.5 <= settings.timeout_s <= 1e6:
            raise ValueError(f"the timeout must be from 0.5 to 1e6 s, not {settings.timeout_s}")

    def _make_block(self, length_tag_key: str) -> Any:
        # The real channels follow once they are known to exist: a sink whose first channel
        # does not would throw with its thread running, and end the process.
        stream = uhd.stream_args("fc32", channels=list(range(self.antennas)))
        address = uhd.device_addr(self._device.address)
        try:
            if self.direction == TRANSMIT:
                return uhd.usrp_sink(address, stream, length_tag_key)
            return uhd.usrp_source(address, stream)
        except RuntimeError as error:
            raise failure_to_open(self.settings.args, error) from None

    def _select_channels(self) -> None:
        specs = _spread("the subdevice", self.settings.subdev, self.boards, "boards")
        for board, spec in enumerate(specs):
            try:
                if spec:
                    self.usrp.set_subdev_spec(spec, board)
            except RuntimeError as error:
                raise ValueError(f"subdevice '{spec}': {one_line(error)}") from None
        self.available = sum(
            len(self.usrp.get_subdev_spec(board).split()) for board in range(self.boards)
        )
        noun = "channel" if self.available == 1 else "channels"
        has = f"this {self.model} has {self.available} {self.direction} {noun}"
        if self.available < self.antennas:
            fewer = "a smaller code" if self.direction == TRANSMIT else "fewer antennas"
            raise ValueError(
                f"{has}, and {self.antennas} are needed: choose {fewer}, name more subdevices, "
                "or add boards (addr0=...,addr1=...)"
            )
        if not all(0 <= channel < self.available for channel in self.channels):
            raise ValueError(f"{has}, counted from 0, so the map cannot be {self.channels}")
        self.usrp.set_stream_args(uhd.stream_args("fc32", channels=self.channels))

    def _wanted_sources(self, kind: str) -> List[str]:
        names = getattr(self.settings, f"{kind}_source")
        return _spread(f"the {kind} source", names, self.boards, "boards")

    def _synchronise(self) -> None:
        self.sources: Dict[str, List[str]] = clocks.select_sources(
            self.usrp, {kind: self._wanted_sources(kind) for kind in ("clock", "time")}
        )
        clocks.await_locks(self.usrp, self.sources["clock"], self.settings.timeout_s)
        if self.boards > 1:
            if self.settings.align_pps:
                clocks.align(self.usrp, self.sources["time"])
            clocks.verify_alignment(self.usrp, self.sources["time"], self.settings.align_pps)

    def _join(self, peer: "Radio") -> None:
        if self.model == "B210" and self.antennas + peer.antennas == 3:
            raise ValueError(
                "a B210 cannot run two channels one way and one the other: use two antennas "
                "both ways, or a second device"
            )
        for kind, present in peer.sources.items():
            for wanted, source in zip(self._wanted_sources(kind), present):
                if wanted and not clocks.is_same_source(wanted, source):
                    raise ValueError(
                        f"the device's other direction has the {kind} source '{source}', so "
                        f"this one cannot have '{wanted}'"
                    )
        self.sources = peer.sources

    def _set_rate(self) -> float:
        wanted = self.settings.sample_rate
        try:
            self.usrp.set_samp_rate(wanted)
        except RuntimeError as error:
            raise ValueError(
                f"this {self.model} cannot run at {wanted:.9g} samples a second "
                f"({one_line(error)})"
            ) from None
        actual = float(self.usrp.get_samp_rate())
        if abs(actual - wanted) > _MOST_RATE_ERROR * wanted:
            raise ValueError(
                f"this {self.model} cannot run at {wanted:.9g} samples a second; the nearest "
                f"it has is {actual:.9g}"
            )
        # A B2xx would find this out only as the flowgraph starts, in a thread that then dies.
        if self.model == "B210" and self.antennas > 1 and actual > _B210_MOST_RATE_OF_TWO:
            raise ValueError(
                f"on two channels a B210 runs at up to {_B210_MOST_RATE_OF_TWO:.9g} samples a "
                f"second, not {actual:.9g}"
            )
        return actual

    def _select_ports(self) -> None:
        ports = _spread("the antenna port", self.settings.ports, self.antennas, "antennas")
        for antenna, port in enumerate(ports):
            if port:
                known = {name.lower(): name for name in self.usrp.get_antennas(antenna)}
                if port.lower() not in known:
                    raise ValueError(
                        f"{self.direction} channel {self.channels[antenna]} has no port "
                        f"'{port}', only {', '.join(known.values())}"
                    )
                self.usrp.set_antenna(known[port.lower()], antenna)
            if self.settings.bandwidth_hz:
                self.usrp.set_bandwidth(self.settings.bandwidth_hz, antenna)

    def _require_within(self, what: str, value: float, allowed: Any, unit: str) -> None:
        if not allowed.start() <= value <= allowed.stop():
            raise ValueError(
                f"the {self.direction} {what} of this {self.model} goes from "
                f"{allowed.start():g} to {allowed.stop():g} {unit}, not {value:g}"
            )

    def set_gain(self, gain_db: PerChannel) -> None:
        gains = _spread("the gain", gain_db, self.antennas, "antennas")
        for antenna, gain in enumerate(gains):
            self._require_within("gain", gain, self.usrp.get_gain_range(antenna), "dB")
        for antenna, gain in enumerate(gains):
            self.usrp.set_gain(float(gain), antenna)

    def gains_db(self) -> List[float]:
        return [self.usrp.get_gain(antenna) for antenna in range(self.antennas)]

    def tune(self, freq_hz: float) -> None:
        """Tunes all channels at one instant, and returns once their oscillators have locked."""
        antennas = range(self.antennas)
        for antenna in antennas:
            self._require_within("frequency", freq_hz, self.usrp.get_freq_range(antenna), "Hz")
        offset_hz = self.settings.lo_offset_hz
        request = (
            uhd.tune_request(freq_hz, offset_hz) if offset_hz else uhd.tune_request(freq_hz)
        )
        is_timed = self.antennas > 1 and not self.model.lower().startswith("x4")
        due = self.usrp.get_time_now() + (_TUNE_LEAD_S if is_timed else 0.0)
        if is_timed:
            self.usrp.set_command_time(due, uhd.ALL_MBOARDS)
        try:
            for antenna in antennas:
                self.usrp.set_center_freq(request, antenna)
        finally:
            if is_timed:
                self.usrp.clear_command_time(uhd.ALL_MBOARDS)
        # Until then, the sensors would speak of the old frequency.
        clocks.wait_until(
            lambda: clocks.seconds_between(due, self.usrp.get_time_now()) >= 0,
            self.settings.timeout_s,
        )
        for antenna in antennas:
            self._check_tuning(antenna, freq_hz)

    def _check_tuning(self, antenna: int, freq_hz: float) -> None:
        name = f"{self.direction} channel {self.channels[antenna]}"
        actual_hz = self.usrp.get_center_freq(antenna)
        if abs(actual_hz - freq_hz) > _MOST_TUNING_ERROR_HZ:
            raise ValueError(
                f"{name} has tuned to {actual_hz:.10g} Hz, not {freq_hz:.10g}: try a smaller "
                "LO offset"
            )
        if "lo_locked" in self.usrp.get_sensor_names(antenna) and not clocks.wait_until(
            lambda: self.usrp.get_sensor("lo_locked", antenna).to_bool(),
            self.settings.timeout_s,
        ):
            raise RuntimeError(
                f"the oscillator of {name} has not locked: check the reference, or try "
                "another frequency"
            )

    def describe(self) -> Dict[str, Any]:
        return {
            "model": self.model,
            "serial": self.serial,
            "args": self._device.args,
            "boards": self.boards,
            "channels": self.channels,
            "sample_rate": self.sample_rate,
            "clock_source": self.sources["clock"],
            "time_source": self.sources["time"],
        }
