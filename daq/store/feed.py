"""Follows a run as it grows. The window and the terminal both read this."""

import sqlite3
from dataclasses import replace
from pathlib import Path

from daq.store import hdf5
from daq.store.journal import News, read_news
from daq.store.paths import is_being_written, journal_of
from daq.store.runs import open_run


class Feed:
    """It gives only what is already safe on disk, and of each batch of scans the last so many."""

    def __init__(self, path: Path, most_scans: int = 2**62) -> None:
        self.path, self._most_scans = path, most_scans
        self.cursor: dict[str, int] = {}
        self.has_ended = False

    def count(self, table: str) -> int:
        """How many scans, events or entries of history it has given."""
        return self.cursor.get(table, 0)

    def poll(self) -> News | None:
        """What was stored since the last call; None if the run cannot be read at this instant."""
        if not is_being_written(self.path):
            return self._rest_of_file()
        if self.has_ended:  # it was resumed, in a new journal with new ids for these two
            self.cursor |= {"samples": 0, "points": 0}
        try:
            news = read_news(journal_of(self.path), self.cursor, self._most_scans)
        except sqlite3.Error:  # it is just being created, or just being removed
            return None
        self.has_ended = False
        return news

    def _rest_of_file(self) -> News | None:
        run = open_run(self.path, with_scans=False)
        if run.is_live:
            return None
        scans = hdf5.scan_count(self.path)
        news = News(
            run.header,
            replace(run.status, detail=run.ending),
            hdf5.scans_from(
                self.path, run.header, max(self.count("scans"), scans - self._most_scans)
            ),
            dict(enumerate(run.samples, 1)),
            run.reductions,
            run.history[self.count("history") :],
            run.events[self.count("events") :],
        )
        self.cursor |= {"scans": scans, "history": len(run.history), "events": len(run.events)}
        self.has_ended = True
        return news
