"""Results and their budget, as text or JSON."""

import math
from collections.abc import Mapping, Sequence

from daq.uncertainty.result import Result, Results, to_strict
from daq.uncertainty.rounding import basis, source_label, statement
from nusselt.cli.output import print_json, warn

_BAR = 20


def print_results(
    results: Results, *, as_json: bool, truth: Mapping[str, float] | None = None
) -> None:
    for warning in results.warnings:
        warn(warning)
    for name, result in results.items():
        if result.undefined and (name == results.headline or as_json) and results.samples:
            warn(f"{name} is undefined: {result.undefined}.")
    if as_json:
        extra = {} if truth is None else {"truth": {n: to_strict(x) for n, x in truth.items()}}
        print_json(results.to_json() | extra)
        return
    print(summary(results))
    if results.samples:
        print(f"\n{figures(results)}")
    if truth and results.headline in truth:
        print(f"\nSimulated. The hidden true {results.headline} is {truth[results.headline]:.5g}.")


def summary(results: Results) -> str:
    """The headline result, and the sources behind it."""
    result = results[results.headline]
    text = statement(results.headline, result)
    if not math.isfinite(result.U):
        return text
    rows = [
        (source_label(line), line.kind, f"{line.share:6.1%}", "#" * round(_BAR * line.share))
        for line in result.budget
    ]
    budget = columns([("Source", "Kind", "Share of u²", ""), *rows]) if rows else ""
    return f"{text}  ({basis(results)})\n\n{budget}".rstrip()


def figures(results: Results) -> str:
    rows = [(name, *_figures(result)) for name, result in results.items()]
    table = columns([("Result", "Value", "U", "Unit", "b", "s", "dof", "k"), *rows])
    reasons = [statement(name, result) for name, result in results.items() if result.undefined]
    return "\n".join([table, *reasons])


def _figures(result: Result) -> tuple[str, ...]:
    value, expanded, b, s, dof, k = (
        "-" if math.isnan(number) else f"{number:.{digits}g}"
        for number, digits in (
            *((result.value, 5), (result.U, 5), (result.b, 4), (result.s, 4)),
            *((result.dof, 4), (result.k, 4)),
        )
    )
    return value, expanded, result.unit, b, s, ">9999" if 9999 < result.dof < math.inf else dof, k


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
