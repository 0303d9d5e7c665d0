"""A log: a table whose rows have times, put in order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.tables.grid import name_lines
from daq.tables.table import Column, ReadOptions, Table
from daq.tables.times import find_times

SHEET = "scans"
# A clock that reads later than this, the year 1990, counts from 1970.
_EARLIEST_DATE = 6.3e8


@dataclass(frozen=True)
class Log:
    """`seconds` count from the first row, and never fall. `rows` are the table's, in that order."""

    seconds: NDArray[np.float64]
    rows: NDArray[np.intp]
    source: str
    started: float | None


def as_log(table: Table, options: ReadOptions) -> Log:
    """What it leaves out is added to the table's notes."""
    times = find_times(table, options)
    if times is None or not np.isfinite(times.seconds).any():
        raise InputError("no column holds the time. Name it with --time, or give --interval.")
    rows = np.flatnonzero(np.isfinite(times.seconds))
    if untimed := [table.lines[row] for row in np.flatnonzero(~np.isfinite(times.seconds))]:
        table.notes.append(f"{name_lines(untimed)}: a row with no time is left out.")
    steps = np.diff(times.seconds[rows])
    if (steps <= 0).all() and steps.any():
        rows, steps = rows[::-1], -steps[::-1]
        table.notes.append("the newest row comes first, so the rows are read from the bottom up.")
    if (steps < 0).any():
        index = int(np.argmax(steps < 0))
        raise InputError(
            f"line {table.lines[rows[index + 1]]}: the time goes back by {-steps[index]:g} s. "
            "Split the log there, choose another column with --time, or give --interval."
        )
    first = float(times.seconds[rows[0]])
    # Seconds since 1970 carry rounding noise below a microsecond.
    seconds = np.round(times.seconds[rows] - first, 6 if first > _EARLIEST_DATE else 12)
    return Log(seconds, rows, times.source, first if first > _EARLIEST_DATE else None)


def note_text_cells(column: Column, table: Table) -> None:
    if column.texts:
        lines = [table.lines[row] for row in column.texts]
        table.notes.append(
            f"{name_lines(lines)}: '{column.heading}' holds text, which counts as missing."
        )
