# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sinks' widgets share. They poll, so no scheduler thread ever touches Qt."""
import abc
from typing import Any

from PyQt5.QtCore import QRectF, QSize, Qt, QTimer
from PyQt5.QtGui import QFont, QPainter
from PyQt5.QtWidgets import QSizePolicy, QWidget

_MARGIN = 6


class View(QWidget):
    def __init__(self, title: str, update_s: float) -> None:
        if not 0.01 <= update_s <= 3600:
            raise ValueError(f"update_s must be from 0.01 to 3600, not {update_s}")
        super().__init__()
        self._title = title
        self.setMinimumSize(240, 120)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.update)
        self._timer.start(round(1000 * update_s))

    def sizeHint(self) -> QSize:
        return QSize(480, 240)

    @property
    def line_height(self) -> int:
        return int(self.fontMetrics().height()) + 2

    def take_line(self, area: QRectF) -> QRectF:
        """Cuts a line of text off the top of `area`."""
        line = QRectF(area.left(), area.top(), area.width(), self.line_height)
        area.setTop(line.bottom())
        return line

    def paintEvent(self, _: Any) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            area = QRectF(self.rect()).adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
            if self._title:
                bold = QFont(self.font())
                bold.setBold(True)
                painter.setFont(bold)
                painter.drawText(
                    self.take_line(area), Qt.AlignmentFlag.AlignCenter, self._title
                )
                painter.setFont(self.font())
            self.draw(painter, area)

    @abc.abstractmethod
    def draw(self, painter: QPainter, area: QRectF) -> None:
        """Fills what the title leaves of the widget."""
