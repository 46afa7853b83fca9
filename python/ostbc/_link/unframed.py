# SPDX-License-Identifier: GPL-3.0-or-later
"""A file through the streaming blocks alone: no packets, and an ideal decoder."""
import os
from typing import IO, Any, List, Optional

import numpy as np
from gnuradio import blocks, digital, gr

from .. import ostbc_python as core
from .._support.files import PendingFile
from .._support.flowgraph import connect_antennas


def count_bit_errors(sent: bytes, received: bytes) -> int:
    if sent == received:
        return 0
    return bin(int.from_bytes(sent, "little") ^ int.from_bytes(received, "little")).count("1")


class _ByteSource(gr.sync_block):
    """The file, then the zeros that push its last bits through whole symbols."""

    _PADDING = 2

    def __init__(self, link: "UnframedLink") -> None:
        super().__init__("file bytes", [], [np.uint8])
        self._link = link
        self._offset = 0

    def work(self, _: List[Any], outputs: List[Any]) -> int:
        count = min(len(outputs[0]), self._link.size + self._PADDING - self._offset)
        outputs[0][:count] = np.frombuffer(self._link.read(self._offset, count), np.uint8)
        self._offset += count
        return count or int(gr.WORK_DONE)


class _ByteSink(gr.sync_block):
    def __init__(self, link: "UnframedLink") -> None:
        super().__init__("received bytes", [np.uint8], [])
        self._link = link

    def work(self, inputs: List[Any], _: List[Any]) -> int:
        self._link.deliver(inputs[0].tobytes())
        return len(inputs[0])


class UnframedLink:
    def __init__(
        self,
        source: IO[bytes],
        size: int,
        output: PendingFile,
        code: Any,
        constellation: Any,
        rx_antennas: int,
        channel_config: Any,
        backend: str,
    ) -> None:
        self.size = size
        self.received = 0
        self.bit_errors = 0
        self.error: Optional[OSError] = None
        self._source = source
        self._output = output

        encoder = core.encoder(code, backend=backend)
        channel = core.mimo_channel(code.antennas, rx_antennas, channel_config, csi_tags=True)
        decoder = core.decoder(code, rx_antennas, backend=backend)
        self.meter = core.power_meter(code.antennas)
        self._ends = (_ByteSource(self), _ByteSink(self))

        self.graph = gr.top_block("unframed loopback")
        self.graph.connect(
            self._ends[0],
            blocks.packed_to_unpacked_bb(constellation.bits_per_symbol, gr.GR_MSB_FIRST),
            digital.chunks_to_symbols_bc(constellation.points),
            encoder,
        )
        connect_antennas(self.graph, encoder, channel, code.antennas)
        connect_antennas(self.graph, encoder, self.meter, code.antennas)
        connect_antennas(self.graph, channel, decoder, rx_antennas)
        self.graph.connect(
            decoder, core.demapper(constellation), blocks.pack_k_bits_bb(8), self._ends[1]
        )

    def read(self, offset: int, count: int) -> bytes:
        try:
            return os.pread(self._source.fileno(), count, offset).ljust(count, b"\0")
        except OSError as error:
            self.error = error
            return bytes(count)

    def deliver(self, data: bytes) -> None:
        data = data[: self.size - self.received]
        self.bit_errors += count_bit_errors(self.read(self.received, len(data)), data)
        self.received += len(data)
        try:
            self._output.stream.write(data)
        except OSError as error:
            self.error = self._output.named(error)
