"""Lays out the parts of the window, and hands each its share of the news."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from daq.store.journal import News
from daq.store.records import Header, Status
from daq.uncertainty.result import Results
from daq.uncertainty.rounding import statement
from gui import theme
from gui.budget import BudgetBars
from gui.headline import Headline
from gui.tables import EventsTable, ResultsTable, SamplesTable
from gui.theme import label
from gui.traces import Traces
from gui.typed import TypedReadings

_MOST_NOTICES = 3


class RunView(QWidget):
    def __init__(self, header: Header) -> None:
        super().__init__()
        self._header = header
        self._results: Results | None = None
        self._sampled_point = 0
        self._now = header.started
        self.headline, self.traces, self.budget = Headline(), Traces(header), BudgetBars()
        self.samples, self.events = SamplesTable(header), EventsTable(header)
        self.results, self.typed = ResultsTable(), TypedReadings(header)
        self.notices = label(wrap=True)
        self.notices.setStyleSheet(
            f"background: #fff4dc; border-left: 5px solid {theme.RED}; padding: 5px"
        )

        tabs = QTabWidget()
        tabs.addTab(self.samples, "Samples")
        tabs.addTab(self.results, "Results")
        tabs.addTab(self.events, "Events")
        side = QWidget()
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(label(f"Shares of u² in {header.headline}", scale=1.1, bold=True))
        column.addWidget(self.budget)
        column.addWidget(label("Solid bars are systematic; hatched ones are random.", scale=0.9))
        column.addWidget(tabs, stretch=1)
        column.addWidget(self.typed)
        splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        splitter.addWidget(self.traces)
        splitter.addWidget(side)
        splitter.setSizes([860, 460])
        layout = QVBoxLayout(self)
        layout.addWidget(self.headline)
        layout.addWidget(self.notices)
        layout.addWidget(splitter, stretch=1)

    def take(self, news: News) -> None:
        self.traces.add_scans(news.numbers)
        self.traces.add_samples(news.samples)
        for sample, results in zip(news.samples, news.history, strict=True):
            self.samples.add(sample, results)
            self._results, self._sampled_point = results, sample.point
        if news.history:
            self.results.show_results(news.history[-1])
        for event in news.events:
            self.events.add(event)
        if len(news.numbers):
            self._now = news.numbers[-1, 0]
        self._show_status(news.status)

    def _show_status(self, status: Status) -> None:
        name, results = self._header.headline, self._results
        self.headline.show_status(status, self._now - self._header.started)
        self.headline.show_results(name, results, self._note(status))
        self.budget.show_budget(results[name] if results else None)
        self.typed.show_ages(status, self._now)
        notices = [f"{source}: {fault}" for source, fault in status.faults.items()]
        notices += results.warnings if results else ()
        if len(notices) > _MOST_NOTICES:
            notices[_MOST_NOTICES - 1 :] = [" ".join(notices[_MOST_NOTICES - 1 :])[:400]]
        self.notices.setText("\n".join(notices))
        self.notices.setVisible(bool(notices))

    def _note(self, status: Status) -> str:
        if self._results is None:
            is_over = status.state == "finished"
            return "The run ended before one was taken." if is_over else "Waiting for steady state."
        note = f", point {self._sampled_point}" if status.point > 1 else ""
        if status.state in ("waiting", "warming"):
            note += ". From earlier samples: the rig is not steady now"
        reynolds = self._results.get("Re")
        if reynolds and math.isfinite(reynolds.value) and self._header.headline != "Re":
            note += f"\n{statement('Re', reynolds)}"
        return note
