"""Reduces samples to results: the three methods, the coverage factor and the budget."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from daq.errors import InputError
from daq.rig.model import Rig
from daq.rig.operations import Value
from daq.rig.units import Unit
from daq.uncertainty.cascade import cascade
from daq.uncertainty.linearise import linearise
from daq.uncertainty.result import BudgetLine, Result, Results, plain
from daq.uncertainty.rounding import with_uncertainty
from daq.uncertainty.samples import as_samples, usable_rows
from daq.uncertainty.sources import Part, Samples, Sources, total_variance
from drivers.settings import suggest

METHODS = ("standard", "independent", "cascade")
ONE_SAMPLE = (
    "With one sample the scatter between repeats is unknown: U holds only the systematic part."
)


def reduce(rig: Rig, data: Mapping[str, ArrayLike], method: str = "standard") -> Results:
    """`data` holds each channel's samples in its own unit, with the repeats on the first axis."""
    check_method(method)
    samples = as_samples(rig, data)
    found: dict[str, Result] = {}
    warnings: list[str] = []
    count = 0
    for rows, names in _group_by_rows(rig, samples, warnings).items():
        if rig.headline in names:
            count = len(rows)
        if not rows:
            found |= {n: Result(rig.results[n].unit.text, undefined="no samples") for n in names}
            continue
        if len(rows) == 1 and samples:
            warnings.append(ONE_SAMPLE)
        used = {channel for name in names for channel in rig.channels_for(name)}
        chosen = {name: column[list(rows)] for name, column in samples.items() if name in used}
        with np.errstate(all="ignore"):
            found |= _propagate(rig, chosen, names, method, warnings)
    ordered = {name: found[name] for name in rig.results if name in found}
    warnings += _remarks(rig, ordered)
    return Results(method, count, rig.headline, ordered, tuple(dict.fromkeys(warnings)))


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'. {suggest(method, METHODS)}")


def student_t(dof: Value) -> Value:
    """The two-sided 95 % factor."""
    return stdtrit(dof, 0.975)


def _group_by_rows(
    rig: Rig, samples: Samples, warnings: list[str]
) -> dict[tuple[int, ...], list[str]]:
    """A sample with a missing reading is left out of only the results that need that reading."""
    groups: dict[tuple[int, ...], list[str]] = defaultdict(list)
    lacking: dict[str, list[str]] = defaultdict(list)
    for name in rig.results:
        channels = rig.channels_for(name)
        if absent := [channel for channel in channels if channel not in samples]:
            lacking[name] = absent
        else:
            groups[tuple(np.flatnonzero(usable_rows(samples, channels)).tolist())].append(name)
    if lacking:
        absent = list(dict.fromkeys(channel for names in lacking.values() for channel in names))
        warnings.append(f"Left out for lack of {', '.join(absent)}: {', '.join(lacking)}.")
    for channel in samples:
        gaps = np.flatnonzero(~usable_rows(samples, [channel])) + 1
        if gaps.size:
            warnings.append(
                f"{channel} has no reading in sample {', '.join(map(str, gaps))}: "
                f"left out of the results that need {channel}."
            )
    return groups


def _propagate(
    rig: Rig, samples: Samples, names: list[str], method: str, warnings: list[str]
) -> dict[str, Result]:
    sources = Sources(rig, samples)
    state = linearise(rig, sources, names)
    warnings += state.warnings
    fixed_dof = None
    if method == "cascade":
        fixed_dof = sources.count - 1 or math.inf
        parts = cascade(rig, Sources(rig, samples, student_t(fixed_dof)), state)
    else:
        correlated = method == "standard"
        parts = {name: sources.parts(state.slopes[name], correlated=correlated) for name in names}
    return {
        name: _combine(
            rig.results[name].unit,
            state.values[name],
            parts[name],
            fixed_dof,
            scatter_known=sources.count > 1 or not rig.channels_for(name),
            undefined=state.undefined.get(name),
        )
        for name in names
    }


def _combine(
    unit: Unit,
    value: Value,
    parts: list[Part],
    fixed_dof: float | None,
    *,
    scatter_known: bool,
    undefined: str | None,
) -> Result:
    if np.isnan(value).all():
        return Result(unit.text, plain(value), undefined=undefined)
    # Zero where the value is defined and NaN elsewhere, in the value's shape.
    blank = value * 0.0
    variance = total_variance(parts) + blank
    shares = [np.where(variance == 0, 0.0, part.variance / variance) for part in parts]
    if fixed_dof is None:  # Welch-Satterthwaite
        dof = 1 / sum((x**2 / part.dof for x, part in zip(shares, parts, strict=True)), abs(blank))
    else:
        dof = fixed_dof + blank
    b, s = (
        np.sqrt(total_variance(part for part in parts if part.kind == kind) + blank) / unit.scale
        for kind in ("systematic", "random")
    )
    u, k = np.sqrt(variance) / unit.scale, student_t(dof)
    budget = [
        BudgetLine(part.input, part.source, part.kind, plain(share))
        for part, share in zip(parts, shares, strict=True)
    ]
    budget.sort(key=lambda line: -np.nansum(line.share))
    figures = (unit.from_si(value), b, s if scatter_known else s * np.nan, u, dof, k, k * u)
    value, b, s, u, dof, k, expanded = map(plain, figures)
    return Result(unit.text, value, b, s, u, dof, k, expanded, tuple(budget), undefined)


def _remarks(rig: Rig, results: Mapping[str, Result]) -> list[str]:
    remarks = []
    for name, result in results.items():
        expect = rig.results[name].expect
        if (np.isfinite(result.value) & ~np.isfinite(result.U)).any():
            remarks.append(f"{name} has an infinite slope here, so its uncertainty is unknown.")
        elif expect is not None and np.any(abs(result.value - expect) > result.U):
            worst = np.nanargmax(abs(np.ravel(result.value) - expect) - np.ravel(result.U))
            found = with_uncertainty(np.ravel(result.value)[worst], np.ravel(result.U)[worst])
            remarks.append(
                f"Cross-check failed: {name} is {found} {result.unit}".rstrip()
                + f", but {expect:g} is expected. Check {', '.join(rig.channels_for(name))}."
            )
    return remarks
