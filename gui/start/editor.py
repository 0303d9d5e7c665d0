"""A rig's addresses, channels, constants and limits as forms, with each mistake shown in place."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QScrollArea, QTabWidget, QWidget

from daq.errors import InputError
from daq.rig.editing import RigDraft
from daq.rig.load import parse_rig
from daq.rig.places import Place, place_text
from gui.background import Background
from gui.dialogs import ask_text
from gui.theme import Theme
from gui.widgets import Label, button, column, panel

_SECTIONS = ("instruments", "channels", "constants", "steady", "sampling", "alarms")
_GROWING = ("channels", "constants")


class Editor(QTabWidget):
    """`judged` carries the rig as edited, or None with what is wrong."""

    judged = Signal(object, str)

    def __init__(self, background: Background, theme: Theme) -> None:
        super().__init__()
        self.draft, self.theme = RigDraft(""), theme
        self.fields: dict[Place, QLineEdit] = {}
        self.errors: dict[Place, Label] = {}
        self._background, self._label = background, ""
        self._edited: Place | None = None

    def load(self, draft: RigDraft, path: Path) -> None:
        self.draft, self._label, self._edited = draft, path.name, None
        self.build()

    def build(self) -> None:
        tab = self.currentIndex()
        self.fields, self.errors = {}, {}
        while page := self.widget(0):
            self.removeTab(0)
            page.deleteLater()
        for section in _SECTIONS:
            if self.draft.fields(section) or section in _GROWING:
                area = QScrollArea(widgetResizable=True)
                area.setWidget(self._form(section))
                self.addTab(area, section.capitalize())
        self.setCurrentIndex(max(0, tab))
        self._judge()

    def _form(self, section: str) -> QWidget:
        grid, owner = QGridLayout(), None
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(2, 1)
        for place, text in self.draft.fields(section).items():
            line = grid.rowCount()
            if place[1] != owner:
                owner = place[1]
                grid.addWidget(Label(str(owner), bold=True), line, 0)
                if section in _GROWING:
                    grid.addWidget(
                        button("Add an error", partial(self._add_error, section, str(owner))),
                        line,
                        3,
                    )
            field = self.fields[place] = QLineEdit(text, cursorPosition=0)
            field.setPlaceholderText("typed in" if place[-1] == "source" else "")
            field.textEdited.connect(partial(self._edit, place))
            error = self.errors[place] = Label(wrap=True)
            error.setStyleSheet(f"color: {self.theme.error}")
            grid.addWidget(Label(place_text(place[2:])), line, 1)
            grid.addWidget(field, line, 2)
            grid.addWidget(error, line + 1, 1, 1, 3)
            error.hide()
        kind = section.removesuffix("s")
        more = button(
            f"Add a {kind}…",
            lambda: ask_text(self, f"The new {kind}'s name:", partial(self._add, section)),
        )
        form = panel(column(grid, *[more] * (section in _GROWING), None))
        form.setContentsMargins(8, 8, 8, 8)
        return form

    def _edit(self, place: Place, text: str) -> None:
        self.draft.set(place, text)
        self._edited = place
        self._judge()

    def _add(self, section: str, name: str) -> None:
        try:
            self.draft.add(section, name)
        except InputError as error:
            self._background.failed.emit(str(error))
        self.build()

    def _add_error(self, section: str, name: str) -> None:
        self.draft.add_error(section, name)
        self.build()

    def _judge(self) -> None:
        text = self.draft.text

        def show(rig: object, message: str) -> None:
            if text == self.draft.text:
                self._mark(message)
                self.judged.emit(rig, message)

        self.judged.emit(None, "")
        self._background.run(
            "rig",
            partial(parse_rig, text, self._label),
            lambda rig: show(rig, ""),
            partial(show, None),
        )

    def _mark(self, message: str) -> None:
        """Under the field just edited; in a file as it was loaded, under the one that is named."""
        where = message.split(": ")[1:2]
        named = (x for x in self.fields if where and place_text(x).startswith(where[0]))
        own = self._edited and where and place_text(self._edited).startswith(where[0])
        place = (self._edited if own else next(named, self._edited)) if message else None
        for key, error in self.errors.items():
            error.setText(f"✖ {message.partition(': ')[2]}" if key == place else "")
            error.setVisible(key == place)
