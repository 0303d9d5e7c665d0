"""Reads a table of samples: a header that names the rig's channels, then one row a repeat."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from daq.errors import InputError, at
from daq.rig.model import Rig
from daq.rig.units import Unit, parse_unit
from daq.tables.delimited import Row, split_rows, to_number, uses_decimal_comma
from daq.textfile import read_text
from drivers.settings import suggest

_HEADER_SEARCH = 50
_SUMMARY = re.compile(
    r"(mean|average|avg|median|s\.?d\.?|std?\W*(dev\w*)?|standard dev\w*"
    r"|min\w*|max\w*|sum|total)\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SampleTable:
    """Columns are in each channel's own unit. `notes` says what was left out."""

    columns: dict[str, list[float]]
    notes: list[str]


def read_samples(path: Path, rig: Rig) -> SampleTable:
    text = read_text(path)
    with at(str(path)):
        header, rows = _find_header(text, rig)
        columns = _columns(header, rig)
        if rows and _is_unit_row(rows[0], columns):
            units = rows.pop(0)
            columns = {n: (i, _unit(rig, n, _cell(units, i)) or u) for n, (i, u) in columns.items()}
        notes = []
        for row in [row for row in rows if any(map(_SUMMARY.fullmatch, row.cells))]:
            notes.append(
                f"{path}, line {row.line}: a summary row is not a sample, and is left out."
            )
            rows.remove(row)
        if not rows:
            raise InputError("there are no samples under the header. Add one row for each repeat.")
        return SampleTable(_numbers(header, rows, columns, rig), notes)


def _find_header(text: str, rig: Rig) -> tuple[Row, list[Row]]:
    """The delimiter and the row that together name the most channels."""
    best: tuple[tuple[int, int], Row, list[Row]] | None = None
    for delimiter in "\t;,":
        rows = split_rows(text, delimiter)
        for index, row in enumerate(rows[:_HEADER_SEARCH]):
            named = sum(_channel(_split_heading(cell)[0], rig) is not None for cell in row.cells)
            score = (named, len(row.cells))
            if best is None or (score > best[0] and (named > best[0][0] or index == 0)):
                best = (score, row, rows[index + 1 :])
    if best is None:
        raise InputError("the file is empty. It needs a header, then one row for each repeat.")
    return best[1], best[2]


def _split_heading(heading: str) -> tuple[str, str]:
    if match := re.fullmatch(r"(.*?)\s*(?:\((.*)\)|\[(.*)\])", heading):
        return match[1], match[2] or match[3] or ""
    return heading, ""


def _channel(name: str, rig: Rig) -> str | None:
    if name in rig.channels:
        return name
    alike = [channel for channel in rig.channels if channel.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None


def _columns(header: Row, rig: Rig) -> dict[str, tuple[int, Unit]]:
    columns: dict[str, tuple[int, Unit]] = {}
    others = []
    for index, heading in enumerate(header.cells):
        written, unit = _split_heading(heading)
        if (name := _channel(written, rig)) is None:
            others.append(written)
            continue
        with at(f"line {header.line}, column '{heading}'"):
            if name in columns:
                raise InputError(f"a second column for {name}. Rename or remove one.")
            columns[name] = (index, _unit(rig, name, unit) or rig.channels[name].unit)
    for name in rig.channels_for(rig.headline):
        if name not in columns:
            raise InputError(
                f"line {header.line}: there is no column '{name}'. {_mend(name, others)}"
            )
    return columns


def _mend(name: str, others: Iterable[str]) -> str:
    near = suggest(name, filter(None, others))
    return f"{near} Rename that column." if near.startswith("Did") else "Add it to the table."


def _unit(rig: Rig, name: str, text: str) -> Unit | None:
    text = text[1:-1] if re.fullmatch(r"\([^()]*\)|\[.*\]", text) else text
    if not text:
        return None
    unit, own = parse_unit(text), rig.channels[name].unit
    unit.require(own.dimension)
    return unit


def _is_unit_row(row: Row, columns: dict[str, tuple[int, Unit]]) -> bool:
    return not any(re.match(r"[+−-]?[.,]?\d", _cell(row, index)) for index, _ in columns.values())


def _cell(row: Row, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _numbers(
    header: Row, rows: list[Row], columns: dict[str, tuple[int, Unit]], rig: Rig
) -> dict[str, list[float]]:
    comma = uses_decimal_comma(_cell(row, index) for row in rows for index, _ in columns.values())
    numbers: dict[str, list[float]] = {name: [] for name in columns}
    for row in rows:
        if any(row.cells[len(header.cells) :]):
            raise InputError(
                f"line {row.line} has more cells than the header. If its commas are decimal marks, "
                "save the table with semicolons between the cells."
            )
        for name, (index, unit) in columns.items():
            with at(f"line {row.line}, column '{header.cells[index]}'"):
                value = to_number(_cell(row, index), decimal_comma=comma)
            numbers[name].append(unit.convert(value, rig.channels[name].unit))
    return numbers
