"""Live traces, one plot for each unit, on linked time axes."""

import html
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtGui import QColor

from daq.store.records import Header, Sample
from gui import theme

_COLUMNS = 3
_MINUTE = 60.0


class Traces(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Curves are made once and then only given data; making them anew leaks memory."""

    def __init__(self, header: Header) -> None:
        super().__init__()
        self._header = header
        self._rows = {name: index for index, name in enumerate(header.columns, 1)}
        self._data = np.empty((1 + len(self._rows), 1024))
        self._count = 0
        self.curves: dict[str, Any] = {}
        self._plots: list[tuple[Any, str, list[str]]] = []
        groups: dict[str, list[str]] = defaultdict(list)
        for name, unit in header.columns.items():
            groups[unit].append(name)
        # Temperatures are what the operator waits for, so they lead, and get the most room.
        units = sorted(groups, key=lambda unit: unit not in ("degC", "°C", "degF", "°F"))
        columns = max(1, min(_COLUMNS, len(units) - 1))
        for index, unit in enumerate(units):
            row, column = divmod(index - 1, columns)
            place = (0, 0, 1, columns) if index == 0 else (row + 1, column, 1, 1)
            self._add_plot(place, unit, groups[unit])
            self.ci.layout.setRowStretchFactor(place[0], 2 if index else 3)
        self.ci.layout.setSpacing(8)

    def _add_plot(self, place: tuple[int, int, int, int], unit: str, names: list[str]) -> None:
        plot = self.addPlot(*place)
        plot.showGrid(x=True, y=True, alpha=0.15)
        plot.setMenuEnabled(False)
        plot.getAxis("left").setWidth(48)
        plot.getAxis("left").enableAutoSIPrefix(False)
        plot.getAxis("bottom").enableAutoSIPrefix(False)
        plot.setDownsampling(auto=True, mode="peak")
        if not self._plots:
            plot.setLabel("bottom", "minutes; shaded bands are samples")
        for index, name in enumerate(names):
            self.curves[name] = plot.plot(pen=pg.mkPen(_colour(index)), connect="finite")
        # setXLink would align the plots pixel by pixel, which shifts narrow ones off their data.
        plot.getViewBox().sigRangeChangedManually.connect(lambda: self._follow(plot))
        plot.autoBtn.clicked.connect(self._show_everything)
        self._plots.append((plot, unit, names))

    def add_scans(self, numbers: NDArray[np.float64]) -> None:
        if not len(numbers):
            return
        count = self._count + len(numbers)
        if count > self._data.shape[1]:
            self._data = np.pad(self._data, ((0, 0), (0, count)))
        self._data[:, self._count : count] = numbers.T
        self._data[0, self._count : count] = (numbers[:, 0] - self._header.started) / _MINUTE
        self._count = count
        for name, curve in self.curves.items():
            curve.setData(self._data[0, :count], self._data[self._rows[name], :count])
        for plot, unit, names in self._plots:
            latest = (self._legend(name, unit, index) for index, name in enumerate(names))
            plot.setTitle(" &nbsp; ".join(latest), size="10pt", justify="left")
            plot.titleLabel.setMinimumWidth(0)
            plot.titleLabel.setPreferredWidth(0)

    def add_samples(self, samples: Iterable[Sample]) -> None:
        for sample in samples:
            shade = QColor(theme.BLUE if sample.steady else theme.ORANGE)
            shade.setAlpha(50)
            times = (sample.window_start, sample.window_end)
            span = [(time - self._header.started) / _MINUTE for time in times]
            band = pg.LinearRegionItem(span, movable=False, brush=shade, pen=pg.mkPen(None))
            band.setZValue(-10)
            self._plots[0][0].addItem(band, ignoreBounds=True)

    def _legend(self, name: str, unit: str, index: int) -> str:
        value = self._data[self._rows[name], self._count - 1]
        reading = "missing" if math.isnan(value) else f"{value:.4g} {theme.unit_symbol(unit)}"
        swatch = f'<span style="color: {_colour(index)}">■</span>'
        return (
            f'{swatch} <span style="color: {theme.INK}">{html.escape(f"{name} {reading}")}</span>'
        )

    def _follow(self, leader: Any) -> None:
        for plot, _, _ in self._plots:
            if plot is not leader:
                plot.setXRange(*leader.viewRange()[0], padding=0)

    def _show_everything(self) -> None:
        for plot, _, _ in self._plots:
            plot.enableAutoRange()


def _colour(index: int) -> str:
    return theme.TRACE_COLOURS[index % len(theme.TRACE_COLOURS)]
