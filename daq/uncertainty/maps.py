"""Results for large arrays, worked out a strip at a time: in the cache, and in little memory."""

import math
from collections.abc import Iterator

import numpy as np

from daq.rig.model import Rig
from daq.uncertainty.combine import budget, figures, shares
from daq.uncertainty.lazy import LazySequence
from daq.uncertainty.propagation import Propagation
from daq.uncertainty.result import BudgetLine, Result
from daq.uncertainty.samples import Samples, count_of

LARGE = 20_000
_STRIP = 40_000


def is_large(samples: Samples) -> bool:
    return any(column.ndim > 1 and column[0].size > LARGE for column in samples.values())


def map_result(
    rig: Rig, samples: Samples, name: str, method: str, confidence: float
) -> tuple[Result, list[str]]:
    """One result, and its warnings."""
    needs = rig.results[name].needs
    samples = {key: column for key, column in samples.items() if key in needs or " " in key}
    shape = max((column.shape[1:] for column in samples.values()), key=len, default=())
    if not _splits(rig, samples, needs, shape):
        whole = Propagation(rig, samples, [name], method, confidence)
        return whole.result(name), whole.warnings

    def strips() -> Iterator[tuple[slice, Propagation]]:
        height = max(1, _STRIP // math.prod(shape[1:]))
        for top in range(0, shape[0], height):
            rows = slice(top, top + height)
            own = {n: x[:, rows] if x.shape[1:] == shape else x for n, x in samples.items()}
            yield rows, Propagation(rig, own, [name], method, confidence)

    def lines() -> tuple[BudgetLine, ...]:
        fractions = None
        with np.errstate(all="ignore"):
            for rows, strip in strips():
                parts = strip.parts(name)
                fractions = np.empty((len(parts), *shape)) if fractions is None else fractions
                for fraction, share in zip(
                    fractions, shares(strip.state.values[name], parts), strict=True
                ):
                    fraction[rows] = share
        return budget(rig, parts, list(fractions if fractions is not None else ()))

    unit, found = rig.results[name].unit, [np.empty(shape) for _ in range(7)]
    warnings: dict[str, str] = {}
    undefined = None
    for rows, strip in strips():
        own = figures(
            unit, strip.state.values[name], strip.parts(name), confidence, strip.fixed_dof
        )
        for array, figure in zip(found, own, strict=True):
            array[rows] = figure
        undefined = undefined or strip.state.undefined.get(name)
        for warning in strip.warnings:
            warnings.setdefault(warning.partition(", but")[0], warning)
    value, b, s, u, dof, k, expanded = found
    if not strip.knows_scatter(name):
        s[...] = np.nan
    count = count_of(samples)
    result = Result(
        unit.text, value, b, s, u, dof, k, expanded, LazySequence(lines), undefined, count
    )
    return result, list(warnings.values())


def _splits(rig: Rig, samples: Samples, needs: frozenset[str], shape: tuple[int, ...]) -> bool:
    """Only where no element depends on another, and every array is whole or one row."""
    shapes = {column.shape[1:] for column in samples.values()}
    constants = {np.shape(rig.constants[name].value) for name in needs if name in rig.constants}
    return (
        is_large(samples)
        and shapes <= {shape, shape[1:], ()}
        and constants <= {shape[1:], ()}
        and all(rig.results[name].equation.is_elementwise for name in needs if name in rig.results)
    )
