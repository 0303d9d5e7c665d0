"""The samples, the results and the events, as tables."""

import math
from collections.abc import Sequence

from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from daq.acquire.wording import duration
from daq.store.records import Event, Header, Sample
from daq.uncertainty.result import Result, Results
from daq.uncertainty.rounding import with_uncertainty
from gui.theme import unit_symbol


class _Table(QTableWidget):
    def __init__(self, headings: Sequence[str]) -> None:
        super().__init__(0, len(headings))
        self.setHorizontalHeaderLabels(list(headings))
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(round(1.4 * self.fontMetrics().height()))
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setStretchLastSection(True)

    def append(self, cells: Sequence[str]) -> None:
        row = self.rowCount()
        self.insertRow(row)
        for column, text in enumerate(cells):
            self.setItem(row, column, QTableWidgetItem(text))


class SamplesTable(_Table):
    def __init__(self, header: Header) -> None:
        channels = [
            f"{name} ({unit_symbol(u)})" if u else name for name, u in header.channels.items()
        ]
        super().__init__(["#", "Time", "Point", f"{header.headline} so far", *channels])
        self._header = header

    def add(self, sample: Sample, results: Results) -> None:
        header = self._header
        self.append(
            [
                f"{self.rowCount() + 1}{'' if sample.steady else ' (not steady)'}",
                duration(sample.window_end - header.started),
                str(sample.point),
                _interval(results[header.headline]),
                *("missing" if math.isnan(x) else f"{x:.5g}" for x in sample.values.values()),
            ]
        )
        self.scrollToBottom()


class ResultsTable(_Table):
    def __init__(self) -> None:
        super().__init__(["Result", "Value ± U", "Unit"])

    def show_results(self, results: Results) -> None:
        self.setRowCount(0)
        for name, result in results.items():
            self.append([name, _interval(result), result.undefined or unit_symbol(result.unit)])


class EventsTable(_Table):
    def __init__(self, header: Header) -> None:
        super().__init__(["Time", "Event"])
        self._started = header.started

    def add(self, event: Event) -> None:
        self.append([duration(event.time - self._started), event.text])
        self.scrollToBottom()


def _interval(result: Result) -> str:
    return "undefined" if math.isnan(result.value) else with_uncertainty(result.value, result.U)
