"""The journal: SQLite in WAL mode, which survives a kill and which others can read live."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.store.records import FORMAT, Command, Event, Gap, Header, Run, Sample, Scan, Status
from daq.uncertainty.result import Results

_SCHEMA = f"""
PRAGMA user_version = {FORMAT};
CREATE TABLE state (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE scans (id INTEGER PRIMARY KEY, numbers BLOB NOT NULL, missing TEXT);
CREATE TABLE samples (id INTEGER PRIMARY KEY, json TEXT NOT NULL, results TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE commands (id INTEGER PRIMARY KEY, json TEXT NOT NULL);
"""
_NUMBERS = np.dtype("<f8")
_BUSY_SECONDS = 10.0


class JournalWriter:
    """Gathers records in memory, and holds the write lock only for the instant of `commit`."""

    def __init__(self, path: Path, header: Header) -> None:
        self._columns = list(header.columns)
        self._pending: list[tuple[str, tuple[Any, ...]]] = []
        self._last_command = 0
        self._db = sqlite3.connect(path, timeout=_BUSY_SECONDS)
        try:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
            self._db.executescript(f"BEGIN; {_SCHEMA}")
            self._set("header", header)
            self.commit(Status())
        except BaseException:
            self._db.close()
            raise

    def add_scan(self, scan: Scan) -> None:
        numbers = np.array([scan.time, *(scan.values[n] for n in self._columns)], dtype=_NUMBERS)
        missing = json.dumps(scan.missing) if scan.missing else None
        self._pending.append(
            ("INSERT INTO scans VALUES (NULL, ?, ?)", (numbers.tobytes(), missing))
        )

    def add_sample(self, sample: Sample, results: Results) -> None:
        row = (_to_json(sample), json.dumps(results.to_json()))
        self._pending.append(("INSERT INTO samples VALUES (NULL, ?, ?)", row))

    def add_event(self, event: Event) -> None:
        self._pending.append(("INSERT INTO events VALUES (NULL, ?)", (_to_json(event),)))

    def commit(self, status: Status) -> None:
        self._set("status", status)
        with self._db:
            for statement, row in self._pending:
                self._db.execute(statement, row)
        self._pending.clear()

    def new_commands(self) -> list[Command]:
        rows = _after(self._db, "commands", self._last_command)
        self._last_command += len(rows)
        return [Command(**json.loads(text)) for _, text in rows]

    def close(self) -> None:
        self._db.close()

    def _set(self, key: str, record: Header | Status) -> None:
        self._pending.append(("REPLACE INTO state VALUES (?, ?)", (key, _to_json(record))))


@dataclass(frozen=True)
class Cursor:
    """How much of a run a reader already has."""

    scans: int = 0
    samples: int = 0
    events: int = 0


@dataclass(frozen=True)
class News:
    """What was stored after a cursor. Each row of `numbers` is a time, then the columns."""

    header: Header
    status: Status
    numbers: NDArray[np.float64]
    missing: list[str | None] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    history: list[Results] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def read_news(path: Path, cursor: Cursor) -> News:
    with _connected(path) as db:
        db.execute("BEGIN")  # one snapshot for all the tables
        if db.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
            raise sqlite3.DatabaseError("a later version of Nusselt wrote it")
        state = {key: json.loads(text) for key, text in db.execute("SELECT * FROM state")}
        scans = _after(db, "scans", cursor.scans)
        samples = _after(db, "samples", cursor.samples)
        events = _after(db, "events", cursor.events)
    header = Header(**state["header"])
    numbers = np.frombuffer(b"".join(row[1] for row in scans), dtype=_NUMBERS)
    return News(
        header,
        Status(**state["status"]),
        numbers.reshape(-1, 1 + len(header.columns)),
        missing=[row[2] for row in scans],
        samples=[Sample(**json.loads(row[1])) for row in samples],
        history=[Results.from_json(json.loads(row[2])) for row in samples],
        events=[Event(**json.loads(row[1])) for row in events],
    )


def read_journal(path: Path) -> Run:
    news = read_news(path, Cursor())
    time, *columns = news.numbers.T.copy()
    scans = dict(zip(news.header.columns, columns, strict=True))
    gaps = _gaps(news.missing)
    return Run(news.header, time, scans, gaps, news.samples, news.history, news.events, news.status)


def post_command(path: Path, command: Command) -> None:
    with _connected(path) as db, db:
        db.execute("INSERT INTO commands VALUES (NULL, ?)", (_to_json(command),))


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """Short-lived, since Windows cannot remove a journal that a reader holds open."""
    uri = f"{path.absolute().as_uri()}?mode=rw"
    with closing(sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS)) as db:
        yield db


def _after(db: sqlite3.Connection, table: str, count: int) -> list[Any]:
    return db.execute(f"SELECT * FROM {table} WHERE id > ? ORDER BY id", (count,)).fetchall()


def _to_json(record: Any) -> str:
    return json.dumps(asdict(record))


def _gaps(missing: list[str | None]) -> list[Gap]:
    spans: list[list[Any]] = []
    latest: dict[tuple[str, str], list[Any]] = {}
    for index, text in enumerate(missing):
        for key in json.loads(text).items() if text else ():
            if key in latest and latest[key][2] == index - 1:
                latest[key][2] = index
            else:
                latest[key] = [key[0], index, index, key[1]]
                spans.append(latest[key])
    return [Gap(*span) for span in spans]
