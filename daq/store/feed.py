"""Follows a run as it grows. The window and the terminal both read this."""

import sqlite3
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq.store.journal import Cursor, News, read_news
from daq.store.paths import is_being_written, journal_of
from daq.store.runs import open_run


class Feed:
    """It gives only what is already safe on disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cursor = Cursor()
        self.has_ended = False

    def poll(self) -> News | None:
        """What was stored since the last call; None if the run cannot be read at this instant."""
        if is_being_written(self.path):
            try:
                news = read_news(journal_of(self.path), self.cursor)
            except sqlite3.Error:  # it is just being created, or just being removed
                return None
        else:
            news = self._rest_of_file()
            self.has_ended = True
        self.cursor = Cursor(
            self.cursor.scans + len(news.numbers),
            self.cursor.samples + len(news.samples),
            self.cursor.events + len(news.events),
        )
        return news

    def _rest_of_file(self) -> News:
        run, cursor = open_run(self.path), self.cursor
        return News(
            run.header,
            replace(run.status, detail=run.events[-1].text if run.events else ""),
            np.column_stack([run.time, *run.scans.values()])[cursor.scans :],
            samples=run.samples[cursor.samples :],
            history=run.history[cursor.samples :],
            events=run.events[cursor.events :],
        )
