# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeding a packet transmitter, and summing up what a receiver reports."""
import math
import threading
from typing import Any, Dict, Iterable, Optional

import numpy as np

#: A short queue for `Feeder`, so that memory does not depend on the file's size.
QUEUE_BYTES = 1 << 16

_INTERFERENCE = ("interference", "interference_db", "interference_hz")


class Feeder:
    """Within a `with` block, sends `packets` as the transmitter has room, then closes it.

    A None among them sends nothing: a source that waits gives one so that it can be stopped.
    """

    def __init__(self, transmitter: Any, packets: Iterable[Optional[bytes]]) -> None:
        self.error: Optional[Exception] = None
        self._transmitter = transmitter
        self._packets = packets
        self._stopping = False
        self._thread = threading.Thread(target=self._feed, daemon=True)

    def __enter__(self) -> "Feeder":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def stop(self) -> None:
        """Lets the burst under way finish, and sends no more."""
        self._stopping = True
        self._transmitter.close(discard=True)

    def _feed(self) -> None:
        try:
            for packet in self._packets:
                while packet and not self._stopping and not self._transmitter.send(packet):
                    pass
                if self._stopping:
                    return
        except (OSError, RuntimeError) as error:
            self.error = error
        finally:
            self._transmitter.close()


class SignalAverages:
    """Means of the measurements of the packets given to `add`; NaN until there is one."""

    def __init__(self) -> None:
        self._count = 0
        self._sums = np.zeros(4)
        self._offset_sums: Dict[str, Any] = {"tx_cfo_hz": 0.0, "rx_cfo_hz": 0.0}
        self._interfered = 0
        self._strongest: Dict[str, Any] = dict.fromkeys(_INTERFERENCE)

    def add(self, packet: Any) -> None:
        self._count += 1
        snr = 10 ** (packet.snr_db / 10)
        self._sums += (snr, packet.evm**2, packet.cfo_hz, packet.doppler_hz)
        for name in self._offset_sums:
            self._offset_sums[name] += np.array(getattr(packet, name))
        if packet.interference:
            most_db = self._strongest["interference_db"]
            if most_db is None or packet.interference_db > most_db:
                self._strongest = {name: getattr(packet, name) for name in _INTERFERENCE}
            self._interfered += 1

    def of_the_air(self) -> Dict[str, Any]:
        """Motion, each antenna's frequency offset, and the strongest interference."""
        offsets = {
            name: (total / self._count).tolist() if self._count else []
            for name, total in self._offset_sums.items()
        }
        return {
            "doppler_hz": self._mean(3),
            **offsets,
            "packets_with_interference": self._interfered,
            **self._strongest,
        }

    def _mean(self, index: int) -> float:
        return float(self._sums[index] / self._count) if self._count else math.nan

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self._mean(0) or math.nan)

    @property
    def evm(self) -> float:
        return math.sqrt(self._mean(1))

    @property
    def cfo_hz(self) -> float:
        return self._mean(2)
