"""Finds a table's header and data among titles, preambles and footers, by their structure."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from daq.errors import InputError
from daq.tables.cells import BLANK, MOMENT, TEXT, VALUE, kind_of
from daq.tables.headings import column_for, fold, is_unit, stem_of, unbracketed
from daq.tables.table import Row

ROWS_TO_JUDGE = 1000
SUMMARY = re.compile(
    r"(mean|averages?|avg|ave|median|s\.?d\.?|s\.?e\.?m?|σ|sigma|std?\W*(dev|err)?\w*|rms"
    r"|standard[\W_]*(dev|err|unc)\w*|variance|min(imum)?|max(imum)?|range|sum|totals?|count"
    r"|uncertainty|mittelwert|moyenne|media|promedio|平均值?|평균)(\W.*)?",
    re.IGNORECASE,
)
_HEADER_ROWS = 4


@dataclass(frozen=True)
class Layout:
    """`first` is the line where the data starts. `valued` are the columns of numbers and times."""

    header: Row
    units: list[str]
    first: int
    valued: frozenset[int]
    width: int


def label_of(cells: list[str]) -> str:
    return next((cell for cell in cells if cell), "")


def find_layout(rows: list[Row], wanted: Collection[str]) -> Layout:
    """`wanted` are names that the header is expected to hold, if any are known."""
    kinds = [_kinds(cells) for _, cells in rows]
    weights: Counter[tuple[str, ...]] = Counter()
    for (_, cells), row in zip(rows, kinds, strict=True):
        values = row.count(VALUE) + row.count(MOMENT)
        if VALUE in row and not SUMMARY.fullmatch(label_of(cells)):
            # A preamble's rows are mostly words, so they weigh little however many they are.
            weights[row] += round(100 * values**3 / (values + row.count(TEXT)) ** 2) + 1
    if not weights:
        raise InputError("it holds no rows of numbers. It needs a header, then a row a reading.")
    usual = weights.most_common(1)[0][0]
    valued = frozenset(i for i, kind in enumerate(usual) if kind in (VALUE, MOMENT))
    anchor = kinds.index(usual)

    def words(index: int) -> int:
        return sum(kinds[index][i] == TEXT for i in valued if i < len(kinds[index]))

    def filled(index: int) -> int:
        return sum(map(bool, (rows[index][1][i] for i in valued if i < len(rows[index][1]))))

    above = range(anchor - 1, -1, -1)
    wide = [i for i in above if 2 * filled(i) > len(valued) or len(rows[i][1]) >= len(usual)]
    worded = [i for i in wide if 2 * words(i) > filled(i)][:_HEADER_ROWS]
    # A header may be channel numbers beside one word, such as "Time, 101, 102".
    numbered = [i for i in wide if words(i)][:1]
    if not worded and not numbered:
        return Layout((0, []), [], rows[min(wide, default=anchor)][0], valued, len(usual))
    header, units = _choose(rows, worded or numbered, valued, wanted)
    last = max(index for index in worded or numbered if index >= header)
    if units is None and header - 1 in worded and _all_units(rows[header - 1][1], valued):
        units = header - 1
    return Layout(
        rows[header], [] if units is None else rows[units][1], rows[last + 1][0], valued, len(usual)
    )


def is_another_header(cells: list[str], layout: Layout) -> bool:
    """One that the rows below it would need, since its order or its units differ."""
    names, own = (
        {fold(stem_of(column_for(x))) for x in row if x} for row in (layout.header[1], cells)
    )
    is_known = [*filter(None, cells)] in (
        [*filter(None, row)] for row in (layout.header[1], layout.units)
    )
    return not is_known and (2 * len(names & own) > len(names) or _all_units(cells, layout.valued))


def _all_units(cells: list[str], valued: frozenset[int]) -> bool:
    own = [cell for index, cell in enumerate(cells) if index in valued and cell]
    return 2 * len(own) > len(valued) and all(is_unit(unbracketed(cell)) for cell in own)


def _kinds(cells: list[str]) -> tuple[str, ...]:
    kinds = [kind_of(cell) for cell in cells]
    while kinds and kinds[-1] == BLANK:
        kinds.pop()
    return tuple(kinds)


def _choose(
    rows: list[Row], candidates: list[int], valued: frozenset[int], wanted: Collection[str]
) -> tuple[int, int | None]:
    """The row of names, and any row of units under it. Candidates run upward from the data."""

    def cells(index: int) -> list[str]:
        return [cell for i, cell in enumerate(rows[index][1]) if i in valued and cell]

    def is_units(index: int) -> bool:
        return 5 * sum(is_unit(unbracketed(cell)) for cell in cells(index)) >= 3 * len(cells(index))

    def named(index: int) -> int:
        return len(names & {fold(stem_of(column_for(cell))) for cell in rows[index][1]})

    names = set(map(fold, wanted))
    header = max(reversed(candidates), key=named) if names else candidates[0]
    if not names or not named(header):
        candidates = [i for i in candidates if len(rows[i][1]) > max(valued)] or candidates
        plain = [
            i for i in candidates if not is_units(i) and 2 * len(set(cells(i))) > len(cells(i))
        ]
        header = plain[0] if plain else candidates[-1]
    under = [index for index in reversed(candidates) if index > header]
    # Under known names, a lone row is taken for units, so that a misspelt unit is refused.
    return header, next((i for i in under if is_units(i)), under[0] if under and names else None)
