# SPDX-License-Identifier: GPL-3.0-or-later
import atexit
import cmath
import math
import threading
from typing import Any, Callable, List, Optional

import numpy as np
import pmt
from gnuradio import blocks, gr
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen
from PyQt5.QtWidgets import QWidget

from ._view import View

_MOST_ANTENNAS = 64
# How long an ending program waits for a block's thread.
_EXIT_PATIENCE_S = 5.0
_WEAKEST = np.array([20, 24, 44])
_STRONGEST = np.array([140, 205, 255])


class _ChannelView(View):
    def __init__(
        self,
        channel: Callable[[], Optional[np.ndarray]],
        title: str,
        range_db: float,
        update_s: float,
    ) -> None:
        super().__init__(title, update_s)
        self._channel = channel
        self._range_db = range_db

    def draw(self, painter: QPainter, area: QRectF) -> None:
        h = self._channel()
        if h is None:
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "no channel yet")
            return
        h = np.where(np.isfinite(h), h, 0)
        with np.errstate(divide="ignore"):
            gain_db = 20 * np.log10(np.abs(h.astype(complex)))
        weakest_db = (gain_db.max() if h.any() else 0) - self._range_db
        strength = np.clip((gain_db - weakest_db) / self._range_db, 0, 1)

        margin = self.fontMetrics().horizontalAdvance("rx 00 ")
        area.setLeft(area.left() + margin)
        heading = self.take_line(area)
        width, height = area.width() / h.shape[1], area.height() / h.shape[0]
        # When the cells are too small for a label each, only every so many get one.
        for t in range(0, h.shape[1], math.ceil(margin / width)):
            box = QRectF(area.left() + t * width, heading.top(), width, heading.height())
            painter.drawText(
                box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, f"tx {t}"
            )
        for r in range(0, h.shape[0], math.ceil(self.line_height / height)):
            box = QRectF(area.left() - margin, area.top() + r * height, margin, height)
            painter.drawText(
                box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, f"rx {r}"
            )
        painter.setRenderHint(QPainter.Antialiasing)
        for (r, t), path in np.ndenumerate(h):
            cell = QRectF(area.left() + t * width, area.top() + r * height, width, height)
            self._draw_path(painter, cell, complex(path), gain_db[r, t], strength[r, t])

    def _draw_path(
        self, painter: QPainter, cell: QRectF, path: complex, gain_db: float, strength: float
    ) -> None:
        colour = _WEAKEST + strength * (_STRONGEST - _WEAKEST)
        painter.fillRect(cell.adjusted(0.5, 0.5, -0.5, -0.5), QColor(*map(int, colour)))
        painter.setPen(QPen(QColor("black" if strength > 0.55 else "white"), 1.5))
        text = f"{round(gain_db)} dB" if path else "off"
        if cell.height() > 2 * self.line_height:
            if cell.width() > self.fontMetrics().horizontalAdvance(text):
                painter.drawText(
                    cell, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, text
                )
            cell.setBottom(cell.bottom() - self.line_height)
        radius = 0.4 * min(cell.width(), cell.height())
        if strength > 0 and radius > 3:
            hand = cmath.rect(radius, cmath.phase(path))
            painter.drawEllipse(cell.center(), radius, radius)
            painter.drawLine(
                QLineF(cell.center(), cell.center() + QPointF(hand.real, -hand.imag))
            )


class _LatestMessage(gr.basic_block):
    def __init__(self, paths: int) -> None:
        super().__init__("ostbc_channel_messages", [], [])
        self.values: Optional[np.ndarray] = None
        self._paths = paths
        self._warned = False
        self._stopped = threading.Event()
        self.message_port_register_in(pmt.intern("csi"))
        self.set_msg_handler(pmt.intern("csi"), self.take)

    def start(self) -> bool:
        self._stopped.clear()
        atexit.register(self._end_thread)
        return True

    def stop(self) -> bool:
        atexit.unregister(self._end_thread)
        self._stopped.set()
        return True

    def _end_thread(self) -> None:
        """GNU Radio aborts the process if a Python block's thread outlives the interpreter."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.to_basic_block()._post(pmt.intern("system"), done)
        self._stopped.wait(_EXIT_PATIENCE_S)

    def take(self, message: Any) -> None:
        key = pmt.intern("channel")
        if pmt.is_pair(message):
            metadata = pmt.car(message)
            described = pmt.is_dict(metadata) and pmt.dict_has_key(metadata, key)
            message = (
                pmt.dict_ref(metadata, key, pmt.PMT_NIL) if described else pmt.cdr(message)
            )
        is_complex = pmt.is_c32vector(message) or pmt.is_c64vector(message)
        if is_complex and pmt.length(message) == self._paths:
            self.values = pmt.to_python(message)
        elif not self._warned:
            self._warned = True
            self.logger.warn(f"ignoring messages that hold no channel of {self._paths} gains")


class channel_sink(gr.hier_block2):
    """The channel matrix: each path's gain as a shade and in dB, and its phase as a hand.

    The message port "csi" takes packet_rx's PDUs, or whatever the decoder's does. With
    `streams`, there is instead an input per receive antenna, whose items are `tx_antennas`
    gains. The shades cover `range_db` below the strongest path.
    """

    def __init__(
        self,
        tx_antennas: int,
        rx_antennas: int = 1,
        streams: bool = False,
        title: str = "",
        range_db: float = 30.0,
        update_s: float = 0.1,
    ) -> None:
        for name, count in (("tx_antennas", tx_antennas), ("rx_antennas", rx_antennas)):
            if not 1 <= count <= _MOST_ANTENNAS:
                raise ValueError(f"{name} must be from 1 to {_MOST_ANTENNAS}, not {count}")
        if not 0 < range_db < math.inf:
            raise ValueError(f"range_db must be above 0, not {range_db}")
        inputs = rx_antennas if streams else 0
        super().__init__(
            "ostbc_channel_sink",
            gr.io_signature(inputs, inputs, tx_antennas * gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        self._shape = (rx_antennas, tx_antennas)
        self._probes: List[Any] = [blocks.probe_signal_vc(tx_antennas) for _ in range(inputs)]
        for antenna, probe in enumerate(self._probes):
            self.connect((self, antenna), probe)
        if not streams:
            self._messages = _LatestMessage(rx_antennas * tx_antennas)
            self.message_port_register_hier_in("csi")
            self.msg_connect(self, "csi", self._messages, "csi")
        self._view = _ChannelView(self.channel, title, range_db, update_s)

    def widget(self) -> QWidget:
        return self._view

    def channel(self) -> Optional[np.ndarray]:
        """The (rx, tx) matrix on display; None until a message has brought one."""
        values = [p.level() for p in self._probes] if self._probes else self._messages.values
        return None if values is None else np.reshape(values, self._shape)
