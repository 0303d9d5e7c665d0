"""Colours and text. The colours are Okabe and Ito's, which colour-blind users can tell apart."""

import pyqtgraph as pg
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QLabel

INK, MUTED, PAPER, PANEL = "#1b1f24", "#57606a", "#ffffff", "#f3f5f7"
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
TRACE_COLOURS = (RED, BLUE, GREEN, PURPLE, ORANGE, "#56b4e9", INK)
WINDOW_SIZE = QSize(1340, 700)


def apply_theme(app: QApplication) -> None:
    app.setStyle("Fusion")
    palette = QPalette(QColor(PANEL), QColor(PANEL))
    palette.setColor(QPalette.ColorRole.Base, QColor(PAPER))
    palette.setColor(QPalette.ColorRole.Highlight, QColor(BLUE))
    app.setPalette(palette)
    pg.setConfigOptions(background=PAPER, foreground=MUTED)


def label(text: str = "", *, scale: float = 1.0, bold: bool = False, wrap: bool = False) -> QLabel:
    """Always plain text: a rig's names and notes are never markup."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    font = widget.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    widget.setFont(font)
    return widget


def unit_symbol(unit: str) -> str:
    for written, shown in (("degC", "°C"), ("degF", "°F"), ("^2", "²"), ("^3", "³"), ("*", " ")):
        unit = unit.replace(written, shown)
    return unit.replace("ohm", "Ω")
