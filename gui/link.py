"""Reads the run and sends it commands from a thread, so that no disk work blocks the window."""

import queue
import threading
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from daq.errors import InputError, RunError
from daq.store.feed import Feed
from daq.store.records import Command
from daq.store.runs import send_command

_PERIOD = 0.3


class RunLink(QObject):
    """`arrived` carries the news and whether the run has ended."""

    arrived = Signal(object, bool)
    failed = Signal(str)

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._feed = Feed(path)
        self._commands: queue.SimpleQueue[Command | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def send(self, command: Command) -> None:
        self._commands.put(command)

    def close(self) -> None:
        """Commands that were sent before are still delivered."""
        self._commands.put(None)
        self._thread.join()

    def _work(self) -> None:
        while True:
            try:
                if not self._feed.has_ended and (news := self._feed.poll()):
                    self.arrived.emit(news, self._feed.has_ended)
            except (InputError, RunError) as error:
                self.failed.emit(str(error))
            try:
                if (command := self._commands.get(timeout=_PERIOD)) is None:
                    return
                send_command(self._feed.path, command)
            except queue.Empty:
                pass
            except (InputError, RunError) as error:
                self.failed.emit(str(error))
