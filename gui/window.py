"""The main window: the operator's actions, and what closing it means for the run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QCloseEvent
from PySide6.QtWidgets import QInputDialog, QMainWindow, QMessageBox, QSizePolicy

from daq.store.journal import News
from daq.store.records import Command, Header
from gui import theme
from gui.link import RunLink
from gui.theme import label
from gui.view import RunView

_Role = QMessageBox.ButtonRole


class RunWindow(QMainWindow):
    def __init__(self, path: Path, *, may_keep_logging: bool = True) -> None:
        super().__init__()
        self.view: RunView | None = None
        self.keeps_logging = False
        self._path, self._asks_on_close = path, may_keep_logging
        self._is_live, self._state = True, "waiting"
        self._toolbar = self.addToolBar("Actions")
        self._toolbar.setMovable(False)
        self._toolbar.toggleViewAction().setVisible(False)
        self.commands = {
            "sample": self._action("Take sample", "F5", self._take_sample),
            "point": self._action("New point", "F6", self._new_point),
            "note": self._action("Note", "F7", self._add_note),
            "stop": self._action("Stop run", "F8", self._stop),
        }
        self._title = label()
        self._title.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._title.setContentsMargins(8, 0, 8, 0)
        self._toolbar.addWidget(self._title)
        self._placeholder = label(f"Opening {path.name}…", scale=1.5, wrap=True)
        self._placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setCentralWidget(self._placeholder)
        self.setWindowTitle("Nusselt")
        self.resize(self.screen().availableSize().boundedTo(theme.WINDOW_SIZE))
        self._link = RunLink(path)
        self._link.arrived.connect(self._take)
        self._link.failed.connect(self._show_failure)
        self._link.start()

    def stop_and_close(self) -> None:
        self._asks_on_close = False
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._is_live and self._asks_on_close:
            answer = self._ask("The run is still going.", "Keep logging", "Stop the run")
            if answer is None:
                event.ignore()
                return
            self.keeps_logging = answer == "Keep logging"
            if not self.keeps_logging:
                self._link.send(Command("stop"))
        self._is_live = False
        self._link.close()
        event.accept()

    def _action(self, text: str, key: str, slot: Callable[[], None]) -> QAction:
        action = self._toolbar.addAction(f"{text} ({key})")
        action.setShortcut(key)
        action.triggered.connect(slot)
        return action

    def _take(self, news: News, has_ended: bool) -> None:
        view = self.view or self._build(news.header)
        view.take(news)
        self._state = news.status.state
        self._is_live &= not has_ended
        view.typed.setEnabled(self._is_live)
        for action in self.commands.values():
            action.setEnabled(self._is_live)

    def _build(self, header: Header) -> RunView:
        self.view = RunView(header)
        self.view.typed.entered.connect(self._link.send)
        self.setCentralWidget(self.view)
        self._title.setText(f"{header.name}  ·  {self._path.name}")
        self.setWindowTitle(f"{header.name}{' (simulated)' * header.simulated} - Nusselt")
        if header.simulated:
            badge = label("SIMULATED", bold=True)
            badge.setStyleSheet(
                f"background: {theme.PURPLE}; padding: 3px 10px; border-radius: 4px"
            )
            self._toolbar.addWidget(badge)
        return self.view

    def _show_failure(self, message: str) -> None:
        if self.view is None:
            self._placeholder.setText(message)
        else:
            self.statusBar().showMessage(message, 15_000)

    def _take_sample(self) -> None:
        warning = "The rig is not steady. A sample taken now is biased, and will be marked."
        if self._state in ("steady", "sampling") or self._ask(warning, "Take it anyway"):
            self._link.send(Command("sample"))

    def _new_point(self) -> None:
        question = "Later samples will not be pooled with earlier ones, and the wait begins anew."
        if self._ask(question, "Begin a new point"):
            self._link.send(Command("point"))

    def _add_note(self) -> None:
        text, is_accepted = QInputDialog.getText(self, "Note", "Stored with the run's events:")
        if is_accepted and text.strip():
            self._link.send(Command("note", {"text": text.strip()}))

    def _stop(self) -> None:
        if self._ask("Everything so far is kept.", "Stop the run"):
            self._link.send(Command("stop"))

    def _ask(self, text: str, *choices: str) -> str | None:
        box = QMessageBox(QMessageBox.Icon.Question, "Nusselt", text, parent=self)
        buttons = [box.addButton(choice, _Role.AcceptRole) for choice in choices]
        box.addButton(QMessageBox.StandardButton.Cancel)
        box.setDefaultButton(buttons[0])
        box.exec()
        chosen = zip(choices, buttons, strict=True)
        return next((choice for choice, button in chosen if button is box.clickedButton()), None)
