# SPDX-License-Identifier: GPL-3.0-or-later
import math
from typing import Any, Callable, List, Sequence, Tuple

from gnuradio import gr
from PyQt5.QtCore import QLineF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter
from PyQt5.QtWidgets import QWidget

from ..ostbc_python import power_meter
from ._view import View

MEAN_COLOUR = QColor("#1f6fb4")
PEAK_COLOUR = QColor("#f5b35c")
CLIPPED_COLOUR = QColor("#d62728")
_GRID_COLOUR = QColor(128, 128, 128, 70)
_GRID_LINES = 4
_ROUND_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def _ratio(value: float) -> str:
    if math.isinf(value):
        return "\N{INFINITY}"
    return ">999" if value > 999 else f"{value:.3g}"


def _round_top(peak: float) -> float:
    """A little above `peak`, such that the grid lines are at round numbers."""
    least_step = max(1.05 * peak, 1e-30) / _GRID_LINES
    decade = 10.0 ** math.floor(math.log10(least_step))
    return _GRID_LINES * decade * next(m for m in _ROUND_STEPS if m * decade >= least_step)


class _PowerView(View):
    def __init__(self, meter: Any, title: str, full_scale: float, update_s: float) -> None:
        super().__init__(title, update_s)
        self.setMinimumHeight(12 * self.line_height)
        self._meter = meter
        self._full_scale = full_scale

    def draw(self, painter: QPainter, area: QRectF) -> None:
        report = self._meter.stats()
        if not report.samples:
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "no samples yet")
            return
        self._draw_key(painter, area, report)
        margin = self.fontMetrics().horizontalAdvance("peak/ave  ")
        area.setLeft(area.left() + margin)

        antennas = len(report.mean_power)
        rows: List[Tuple[str, Any, Callable[[Any], str]]] = [
            ("antenna", range(antennas), str),
            ("peak/ave", report.peak_to_average, _ratio),
            ("ave/min", report.average_to_min, _ratio),
            ("zeros", report.zero_probability, lambda share: f"{share:.0%}"),
        ]
        table = QRectF(area)
        table.setTop(area.bottom() - len(rows) * self.line_height)
        area.adjust(0, self.line_height / 2, 0, -table.height() - self.line_height / 2)
        self._draw_bars(painter, area, margin, report)

        crowded = area.width() / antennas < self.fontMetrics().horizontalAdvance("100% ")
        for name, values, text in rows:
            line = self.take_line(table)
            painter.drawText(self._label_box(line, margin), _RIGHT, name)
            cells = [text(value) for value in values]
            if crowded:
                least, most = text(min(values)), text(max(values))
                cells = [least if least == most else f"{least} to {most}"]
            self._draw_cells(painter, line, cells)

    @staticmethod
    def _label_box(line: QRectF, margin: float) -> QRectF:
        return QRectF(line.left() - margin, line.top(), margin - 4, line.height())

    @staticmethod
    def _draw_cells(painter: QPainter, line: QRectF, cells: Sequence[str]) -> None:
        line.setWidth(line.width() / len(cells))
        for column, cell in enumerate(cells):
            painter.drawText(
                line.translated(column * line.width(), 0), Qt.AlignmentFlag.AlignCenter, cell
            )

    def _draw_key(self, painter: QPainter, area: QRectF, report: Any) -> None:
        line = self.take_line(area)
        entries = [("mean", MEAN_COLOUR), ("peak", PEAK_COLOUR)]
        if any(report.clipped):
            entries.append(("clipped", CLIPPED_COLOUR))
        for name, colour in entries:
            painter.fillRect(QRectF(line.left(), line.center().y() - 5, 10, 10), colour)
            line.setLeft(line.left() + 14)
            painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, name)
            line.setLeft(line.left() + self.fontMetrics().horizontalAdvance(name) + 10)

        imbalance = f"imbalance {report.imbalance_db:.2f} dB".replace("inf", "\N{INFINITY}")
        # Judged by the longest text, so that the layout does not jump as the figure changes.
        if line.width() < self.fontMetrics().horizontalAdvance("imbalance 00.00 dB"):
            line = self.take_line(area)
        painter.drawText(line, _RIGHT, imbalance)

    def _draw_bars(self, painter: QPainter, area: QRectF, margin: float, report: Any) -> None:
        peaks = [mean * ratio for mean, ratio in zip(report.mean_power, report.peak_to_average)]
        top = self._full_scale or _round_top(max(filter(math.isfinite, peaks), default=0) or 1)
        text_pen = painter.pen()
        for step in range(_GRID_LINES + 1):
            y = area.bottom() - area.height() * step / _GRID_LINES
            painter.setPen(_GRID_COLOUR)
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(text_pen)
            line = QRectF(area.left(), y - self.line_height / 2, 0, self.line_height)
            label = f"{top * step / _GRID_LINES:.3g}"
            painter.drawText(self._label_box(line, margin), _RIGHT, label)

        pitch = area.width() / len(peaks)
        for antenna, (mean, peak) in enumerate(zip(report.mean_power, peaks)):
            peak_colour = CLIPPED_COLOUR if report.clipped[antenna] else PEAK_COLOUR
            # The peak is the wider, so that it still shows when it equals the mean.
            for power, colour, share in ((peak, peak_colour, 0.8), (mean, MEAN_COLOUR, 0.5)):
                height = area.height() * min(1, power / top)
                left = area.left() + pitch * (antenna + (1 - share) / 2)
                painter.fillRect(
                    QRectF(left, area.bottom() - height, pitch * share, height), colour
                )


class power_sink(gr.hier_block2):
    """Bars of each antenna's mean and peak power, with the figures of a `power_meter`.

    `full_scale` is the top of the linear power axis; 0 follows the peaks. The message port
    "stats" is the meter's.
    """

    def __init__(
        self,
        antennas: int,
        window: int = 65536,
        clip_level: float = 1.0,
        title: str = "",
        full_scale: float = 0.0,
        update_s: float = 0.1,
    ) -> None:
        if not 0 <= full_scale < math.inf:
            raise ValueError(f"full_scale must be 0 or a positive power, not {full_scale}")
        meter = power_meter(antennas, window, clip_level)
        super().__init__(
            "ostbc_power_sink",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        self._meter = meter
        self._view = _PowerView(meter, title, full_scale, update_s)
        for antenna in range(antennas):
            self.connect((self, antenna), (meter, antenna))
        self.message_port_register_hier_out("stats")
        self.msg_connect(meter, "stats", self, "stats")

    def widget(self) -> QWidget:
        return self._view

    def stats(self) -> Any:
        """The power_report on display."""
        return self._meter.stats()
