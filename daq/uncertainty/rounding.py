"""Results as text. U keeps two digits, and the value the same last place (GUM 7.2.6)."""

import math

from daq.uncertainty.result import BudgetLine, Result, Results


def with_uncertainty(value: float, expanded: float) -> str:
    if not math.isfinite(expanded):
        return f"{value:.6g} ± unknown"
    if expanded == 0:
        return f"{value:.6g} ± 0"
    place = int(f"{expanded:.1e}".partition("e")[2]) - 1
    if -6 <= place <= 4:
        digits = max(0, -place)
        # Adding zero turns a rounded -0.0 into 0.0.
        return f"{round(value, -place) + 0.0:.{digits}f} ± {round(expanded, -place):.{digits}f}"
    power = math.floor(math.log10(max(abs(value), expanded)))
    digits = max(0, power - place)
    return f"({value / 10**power:.{digits}f} ± {expanded / 10**power:.{digits}f})e{power}"


def statement(name: str, result: Result) -> str:
    if math.isnan(result.value):
        return f"{name} is undefined: {result.undefined}"
    return f"{name} = {with_uncertainty(result.value, result.U)} {result.unit}".rstrip()


def source_label(line: BudgetLine) -> str:
    if line.kind == "random" and ", " in line.input:
        return "scatter between samples"
    return f"{line.input}: {line.source}"


def basis(results: Results) -> str:
    """What the headline's interval rests on."""
    count = f"{results.samples} sample{'s' * (results.samples != 1)}"
    return f"95 %, k = {results[results.headline].k:.2f}, {count}, {results.method} method"
