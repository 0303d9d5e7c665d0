"""The top of the window, read from across the room: the result, and the state."""

import math
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QProgressBar, QWidget

from daq.acquire.wording import duration
from daq.store.records import Status
from daq.uncertainty.result import Results
from daq.uncertainty.rounding import basis, statement
from gui import theme
from gui.theme import label, unit_symbol

_STATE_COLOURS = {
    "waiting": (theme.MUTED, theme.PAPER),
    "warming": (theme.ORANGE, theme.INK),
    "steady": (theme.GREEN, theme.PAPER),
    "sampling": (theme.BLUE, theme.PAPER),
    "finished": (theme.INK, theme.PAPER),
}


class Headline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.result = label(scale=3.8, bold=True)
        self.basis = label(scale=1.2, wrap=True)
        self.state = label(scale=2.6, bold=True)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.detail = label(scale=1.2, wrap=True)
        self._progress = QProgressBar(textVisible=False, maximum=100)
        self._progress.setFixedHeight(8)
        grid = QGridLayout(self)
        grid.setContentsMargins(4, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.result, 0, 0, 2, 1)
        grid.addWidget(self.basis, 2, 0, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.state, 0, 1)
        grid.addWidget(self._progress, 1, 1)
        grid.addWidget(self.detail, 2, 1, Qt.AlignmentFlag.AlignTop)
        grid.setColumnStretch(0, 1)
        grid.setColumnMinimumWidth(1, 560)

    def show_results(self, name: str, results: Results | None, note: str) -> None:
        """`note` stands under the number; with no results, it says why."""
        if results is None:
            self.result.setText(f"{name}: no sample yet")
            self.basis.setText(note)
            return
        result = results[name]
        if math.isnan(result.value):
            self.result.setText(f"{name} is undefined")
            self.basis.setText(result.undefined or "")
            return
        self.result.setText(statement(name, replace(result, unit=unit_symbol(result.unit))))
        self.basis.setText(f"{basis(results)}{note}")

    def show_status(self, status: Status, elapsed: float) -> None:
        background, ink = _STATE_COLOURS[status.state]
        self.state.setText(f"{status.state.upper()}   {duration(elapsed)}")
        self.state.setStyleSheet(
            f"background: {background}; color: {ink}; border-radius: 6px; padding: 4px"
        )
        self.detail.setText(status.detail)
        self._progress.setValue(round(100 * status.progress))
