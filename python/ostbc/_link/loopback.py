# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through packet transmitter, simulated channel and packet receiver."""
import collections
from typing import Any, Deque, Optional, Tuple

from gnuradio import gr

from .. import ostbc_python as core
from .._support.flowgraph import connect_antennas
from .packets import QUEUE_BYTES, SignalAverages
from .transfer import Reception
from .unframed import count_bit_errors

# More than the queue and the buffers between transmitter and receiver hold.
_MOST_ON_THE_WAY = 4096


class PacketLoopback:
    def __init__(
        self, reception: Reception, code: Any, rx_antennas: int, modem: Any, channel: Any
    ) -> None:
        self.averages = SignalAverages()
        self.bit_errors = 0
        self.bits_compared = 0
        self.transmitter = core.packet_tx(code, modem, queue_bytes=QUEUE_BYTES)
        self.receiver = core.packet_rx(code, rx_antennas, modem)
        self._reception = reception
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

        # The packets on their way, each with the samples at which its burst starts and ends.
        self._sent: Deque[Tuple[int, int, bytes]] = collections.deque(maxlen=_MOST_ON_THE_WAY)
        self._sent_samples = 0
        self._padding = modem.padding_samples

    def on_sent(self, packet: bytes) -> None:
        """Call it before each packet goes to the transmitter."""
        start = self._sent_samples
        self._sent_samples += self.transmitter.burst_samples(len(packet))
        self._sent.append((start, self._sent_samples, packet))

    def _on_packet(self, packet: Any) -> None:
        payload = packet.payload
        self.averages.add(packet)
        sent = self._sent_at(packet.arrival_sample)
        if packet.crc_ok:
            self._reception.accept(payload)
            sent = payload
        if sent and len(sent) == len(payload):
            self.bit_errors += count_bit_errors(sent, payload)
            self.bits_compared += 8 * len(payload)

    def _sent_at(self, arrival: float) -> Optional[bytes]:
        """Only to count the errors in a damaged packet: the receiver never sees it."""
        time = (arrival - self._channel.delay_samples) * (
            1 + self._channel.clock_offset_ppm * 1e-6
        )
        while self._sent:
            start, end, packet = self._sent[0]
            # Half a burst is far more than an arrival can be off.
            if time - self._padding < (start + end) / 2:
                return packet
            self._sent.popleft()
        return None
