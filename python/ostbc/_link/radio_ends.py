# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a link by radio, and what they report."""
import threading
from typing import Any, Dict, List, Optional

from gnuradio import gr

from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas
from .statistics import ReceivedBalance, balance_db
from .packets import QUEUE_BYTES, SignalAverages
from .sources import Pace
from .transfer import Reception

Document = Dict[str, Any]

# Larger than the scheduler's default, which would wake each thread for every 4096 samples.
_BUFFER_SAMPLES = 1 << 16
# Of a stream's bursts, waiting for their time: the radio takes what is due about this often.
_AHEAD_S = 0.01


class SendingEnd:
    """A packet transmitter, to be joined to a `usrp_transmitter`."""

    radio: Any

    def __init__(self, code: Any, modem: Any) -> None:
        self.antennas: int = code.antennas
        self.modem = core.packet_tx(code, modem, queue_bytes=QUEUE_BYTES)
        for antenna in range(self.antennas):
            self.modem.set_min_output_buffer(antenna, _BUFFER_SAMPLES)

    def attach(self, graph: gr.top_block, radio: Any) -> None:
        self.radio = radio
        connect_antennas(graph, self.modem, radio, self.antennas)

    def pace(self) -> Pace:
        ahead = _AHEAD_S * self.radio.sample_rate()
        return Pace(self.modem, lambda: self.radio.counters().bursts, ahead)

    def status(self) -> Document:
        counters, power = self.radio.counters(), self.modem.waveform_power()
        return {
            "packets_sent": counters.bursts,
            "packets_acknowledged": counters.acknowledged,
            "underflows": counters.underflows,
            "late_bursts": counters.late,
            "sequence_errors": counters.sequence_errors,
            "tx_clipped_samples": sum(power.clipped),
            "sent_balance_db": balance_db(power.mean_power),
        }


class _Measurements:
    def __init__(self, antennas: int) -> None:
        self.signal = SignalAverages()
        self.balance = ReceivedBalance(antennas)

    def add(self, packet: Any) -> None:
        self.signal.add(packet)
        self.balance.add(packet)


class ListeningEnd:
    """A packet receiver that feeds `reception`, to be joined to a `usrp_receiver`."""

    radio: Any

    def __init__(self, code: Any, antennas: int, modem: Any, reception: Reception) -> None:
        self.antennas = antennas
        self.reception = reception
        self.modem = core.packet_rx(code, antennas, modem)
        self.total = _Measurements(code.antennas)
        self._tx_antennas = code.antennas
        self._sample_rate = modem.sample_rate
        self._recent = _Measurements(code.antennas)
        self._lock = threading.Lock()
        self.modem.on_packet(self._on_packet)

    def attach(
        self,
        graph: gr.top_block,
        radio: Any,
        recorder: Optional[Any],
        front: Optional[Any] = None,
    ) -> None:
        """`front` is a block between radio and modem. The recorder comes before it."""
        self.radio = radio
        # The modem's own count, so that no gap is given up while its repair is in a buffer.
        self.reception.clock = lambda: self.modem.counters().samples / self._sample_rate
        if front:
            connect_antennas(graph, radio, front, self.antennas)
        connect_antennas(graph, front or radio, self.modem, self.antennas)
        if recorder:
            connect_antennas(graph, radio, recorder, self.antennas)

    def _on_packet(self, packet: Any) -> None:
        with self._lock:
            self.total.add(packet)
            self._recent.add(packet)
        if packet.crc_ok:
            self.reception.accept(packet.payload, self.modem.counters().restarts)

    def status(self, of_whole_run: bool = False) -> Document:
        """Counts are totals. Measurements cover the time since the last call, or the run."""
        stream, counters = self.radio.counters(), self.modem.counters()
        with self._lock:
            seen = self.total if of_whole_run else self._recent
            self._recent = _Measurements(self._tx_antennas)
        levels: List[float] = seen.balance.levels_db()
        return {
            "packets_received": self.reception.counters.packets,
            "packets_lost": self.reception.counters.lost_packets,
            "snr_db": seen.signal.snr_db,
            "evm": seen.signal.evm,
            "cfo_hz": seen.signal.cfo_hz,
            **seen.signal.of_the_air(),
            "overflows": stream.overflows,
            "overflow_samples": stream.lost_samples,
            "rx_clipped_samples": counters.clipped_samples,
            "level_dbfs": counters.level_dbfs,
            "received_balance_db": levels,
            "weak_antennas": [
                {"antenna": antenna, "level_db": levels[antenna]}
                for antenna in seen.balance.weak_antennas()
            ],
            **self.reception.status(),
        }
