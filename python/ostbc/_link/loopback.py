# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through packet transmitter, simulated channel and packet receiver."""
from typing import Any, Optional

from gnuradio import gr

from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas
from .packets import QUEUE_BYTES, SignalAverages
from .transfer import FileReceiver, FileSender
from .unframed import count_bit_errors


class PacketLoopback:
    def __init__(
        self,
        sender: FileSender,
        file: FileReceiver,
        code: Any,
        rx_antennas: int,
        modem: Any,
        channel: Any,
    ) -> None:
        self.averages = SignalAverages()
        self.bit_errors = 0
        self.bits_compared = 0
        self.transmitter = core.packet_tx(code, modem, queue_bytes=QUEUE_BYTES)
        self.receiver = core.packet_rx(code, rx_antennas, modem)
        self._sender = sender
        self._file = file
        self._channel = channel

        air = core.mimo_channel(
            code.antennas,
            rx_antennas,
            channel,
            truth_tags=modem.ideal,
            signal_power=self.transmitter.signal_power(),
            samples_per_symbol=self.transmitter.samples_per_symbol(),
        )
        self.graph = gr.top_block("packet loopback")
        connect_antennas(self.graph, self.transmitter, air, code.antennas)
        connect_antennas(self.graph, air, self.receiver, rx_antennas)
        self.receiver.on_packet(self._on_packet)

        last = sender.packet_count - 1
        self._burst = self.transmitter.burst_samples(len(sender.packet(0)))
        self._round = last * self._burst + self.transmitter.burst_samples(
            len(sender.packet(last))
        )
        # Half the shortest burst: far more than an arrival can be off.
        self._slack = (self._round - last * self._burst) / 2 - modem.padding_samples

    def _on_packet(self, packet: Any) -> None:
        payload = packet.payload
        self.averages.add(packet)
        if packet.crc_ok:
            self._file.accept(payload)
        sent = payload if packet.crc_ok else self._sent_at(packet.arrival_sample)
        if sent and len(sent) == len(payload):
            self.bit_errors += count_bit_errors(sent, payload)
            self.bits_compared += 8 * len(payload)

    def _sent_at(self, arrival: float) -> Optional[bytes]:
        """Only to count the errors in a damaged packet: the receiver never sees it."""
        time = (arrival - self._channel.delay_samples) * (
            1 + self._channel.clock_offset_ppm * 1e-6
        )
        index = int((time + self._slack) % self._round // self._burst)
        try:
            return self._sender.packet(index)
        except (OSError, RuntimeError):
            return None
