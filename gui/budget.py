"""The sources behind the uncertainty, as ranked bars."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from daq.uncertainty.result import Result
from daq.uncertainty.rounding import source_label
from gui import theme

_MOST_BARS = 7


@dataclass(frozen=True)
class Bar:
    text: str
    share: float
    is_random: bool = False


class BudgetBars(QWidget):
    """The random part is hatched as well as coloured, and is shown however small it is."""

    def __init__(self) -> None:
        super().__init__()
        self.bars: list[Bar] = []

    def show_budget(self, result: Result | None) -> None:
        lines = result.budget if result and math.isfinite(result.U) else ()
        bars = [Bar(source_label(line), line.share, line.kind == "random") for line in lines]
        if len(bars) > _MOST_BARS:
            first_random = [bar for bar in bars if bar.is_random][:1]
            kept = first_random + [bar for bar in bars if bar not in first_random]
            kept, rest = kept[: _MOST_BARS - 1], kept[_MOST_BARS - 1 :]
            bars = sorted(kept, key=lambda bar: -bar.share)
            bars.append(Bar(f"{len(rest)} smaller sources", sum(bar.share for bar in rest)))
        self.bars = bars
        self.update()

    def minimumSizeHint(self) -> QSize:
        return QSize(300, round(_MOST_BARS * self._row_height))

    @property
    def _row_height(self) -> float:
        return 1.45 * self.fontMetrics().height()

    def paintEvent(self, event: QPaintEvent) -> None:
        metrics, height = self.fontMetrics(), self._row_height
        middle = Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PAPER))
            painter.setPen(QColor(theme.INK if self.bars else theme.MUTED))
            if not self.bars:
                text = "The budget appears with the first sample."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, text)
                return
            widest = max(metrics.horizontalAdvance(bar.text) for bar in self.bars)
            left = min(widest + 16, self.width() // 2)
            room = self.width() - left - metrics.horizontalAdvance("100.0 %") - 12
            largest = max(bar.share for bar in self.bars) or 1
            for row, bar in enumerate(self.bars):
                top, length = row * height, max(2.0, room * bar.share / largest)
                text = metrics.elidedText(bar.text, Qt.TextElideMode.ElideRight, left - 10)
                painter.drawText(QRectF(6, top, left, height), middle, text)
                box = QRectF(left, top + 0.18 * height, length, 0.64 * height)
                painter.fillRect(box, QColor(theme.ORANGE if bar.is_random else theme.BLUE))
                if bar.is_random:
                    painter.fillRect(box, QBrush(QColor(theme.INK), Qt.BrushStyle.BDiagPattern))
                after = QRectF(left + length + 5, top, self.width(), height)
                painter.drawText(after, middle, f"{100 * bar.share:.1f} %")
