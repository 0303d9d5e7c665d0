"""Fields for the readings that the operator types in."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from daq.acquire.scanner import typed_value
from daq.acquire.wording import duration
from daq.errors import InputError
from daq.rig.units import parse_unit
from daq.store.records import Command, Header, Status
from gui.theme import label, unit_symbol


class TypedReadings(QWidget):
    entered = Signal(object)

    def __init__(self, header: Header) -> None:
        super().__init__()
        self._units = header.channels
        self.fields = {name: QLineEdit(placeholderText="Type, then Enter") for name in header.typed}
        self.notes = {name: label(wrap=True) for name in header.typed}
        self._refused: set[str] = set()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for row, (name, field) in enumerate(self.fields.items()):
            field.returnPressed.connect(lambda name=name: self._enter(name))
            field.setMaximumWidth(130)
            grid.addWidget(label(f"{name} ({unit_symbol(self._units[name]) or '1'})"), row, 0)
            grid.addWidget(field, row, 1)
            grid.addWidget(self.notes[name], row, 2)
        grid.setColumnStretch(2, 1)

    def show_ages(self, status: Status, now: float) -> None:
        for name in self.notes.keys() - self._refused:
            typed_at = status.typed_at.get(name)
            age = "none yet" if typed_at is None else f"{duration(max(0, now - typed_at))} ago"
            self.notes[name].setText("" if status.state == "finished" else f"Last entry: {age}")

    def _enter(self, name: str) -> None:
        try:
            value = typed_value(self.fields[name].text(), parse_unit(self._units[name]))
        except InputError as error:
            self._refused.add(name)
            self.notes[name].setText(str(error))
            return
        self._refused.discard(name)
        self.fields[name].clear()
        self.entered.emit(Command("set", {"name": name, "value": value}))
