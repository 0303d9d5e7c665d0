"""Splits delimited text into cells, and reads the numbers in them."""

import csv
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from daq.errors import InputError
from daq.rig.units import NUMBER

_BLANKS = ("", "nan", "na", "n/a", "#n/a", "-", "--")
_OVERLOAD = 9.9e37


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def split_rows(text: str, delimiter: str) -> list[Row]:
    """Rows with no text in them are dropped."""
    reader = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}. Look for an unclosed quote.") from None
    return [row for row in rows if any(row.cells)]


def uses_decimal_comma(cells: Iterable[str]) -> bool:
    """Refuses a table in which every comma could be a thousands separator."""
    with_comma = [cell for cell in cells if re.fullmatch(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?", cell)]
    if with_comma and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in with_comma):
        raise InputError(
            f"the comma in '{with_comma[0]}' may be a decimal mark or a thousands separator. "
            "Save the table with decimal points and no separators."
        )
    return bool(with_comma)


def to_number(cell: str, *, decimal_comma: bool) -> float:
    """NaN for a blank or an overload code."""
    if cell.casefold() in _BLANKS:
        return math.nan
    text = cell.replace("−", "-")
    if decimal_comma and "." in text:
        raise InputError(f"'{cell}' has a point, but other cells have a decimal comma. Use one.")
    if not re.fullmatch(
        rf"[+-]?{NUMBER}", text := text.replace(",", ".") if decimal_comma else text
    ):
        raise InputError(f"'{cell}' is not a number. Mend the cell, or leave it empty.")
    return float(text) if abs(float(text)) < _OVERLOAD else math.nan
