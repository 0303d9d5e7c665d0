"""Runs the window's event loop."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from gui.theme import apply_theme
from gui.window import RunWindow


def application() -> QApplication:
    app = QApplication.instance() or QApplication(sys.argv[:1])
    assert isinstance(app, QApplication)
    app.setApplicationName("Nusselt")
    apply_theme(app)
    return app


def show_run(app: QApplication, path: Path, *, may_keep_logging: bool = True) -> bool:
    """Returns, once the window is closed, whether the run was left to go on."""
    window = RunWindow(path, may_keep_logging=may_keep_logging)
    # Python sees a signal only while it runs, and an idle Qt never calls it.
    heartbeat = QTimer(window, interval=200)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    earlier = {
        number: signal.signal(number, lambda *_: window.stop_and_close())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    window.show()
    try:
        app.exec()
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
    return window.keeps_logging
