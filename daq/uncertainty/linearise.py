"""Evaluates a rig's equations at the means, with exact slopes, and finds what is undefined."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from daq.rig.equation import Slopes
from daq.rig.limits import NORMAL_95
from daq.rig.model import Rig
from daq.rig.operations import Value
from daq.uncertainty.sources import Sources, total_variance


@dataclass
class Linearised:
    """Values in SI, NaN where `undefined` has the reason; slopes with respect to the inputs."""

    values: dict[str, Value]
    slopes: dict[str, Slopes]
    traces: dict[str, list[Value]] = field(default_factory=dict)
    undefined: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def linearise(rig: Rig, sources: Sources, wanted: Iterable[str]) -> Linearised:
    needed = frozenset().union(*(rig.results[name].needs for name in wanted))
    seeds = {name: {name: 1.0} if name in sources.uncertain else {} for name in sources.means}
    state = Linearised(dict(sources.means), seeds)
    for name, definition in rig.results.items():
        if name not in needed:
            continue
        equation = definition.equation
        trace = state.traces[name] = equation.trace(state.values)
        slopes = equation.slopes(trace, state.slopes)
        state.values[name], state.slopes[name] = trace[equation.output], slopes[equation.output]
        for failed, reason in _failures(rig, name, sources, state, slopes):
            state.values[name] = np.where(failed, np.nan, state.values[name])[()]
            state.undefined.setdefault(name, reason)
        if np.isfinite(state.values[name]).any():
            state.warnings += [f"{name}: {text}" for text in equation.range_warnings(trace)]
    return state


def _failures(
    rig: Rig, name: str, sources: Sources, state: Linearised, slopes: list[Slopes]
) -> list[tuple[Value, str]]:
    """Where the result has no meaning, with the most telling reason first."""
    definition, trace = rig.results[name], state.traces[name]
    equation = definition.equation
    failures = []
    for condition in definition.conditions:
        value = state.values[condition.name]
        if condition.name in state.undefined:
            failures.append((np.isnan(value), state.undefined[condition.name]))
        failed = value <= condition.bound if condition.above else value >= condition.bound
        if failed.any():
            failures.append((failed, condition.failure))
    for text, step in equation.divisors.items():
        spread = np.sqrt(total_variance(sources.parts(slopes[step])))
        failed = abs(trace[step]) <= NORMAL_95 * spread
        if failed.any():
            failures.append((failed, f"the divisor {text} is zero within its uncertainty"))
    failed = ~np.isfinite(state.values[name])
    if failed.any():
        inherited = [state.undefined[arg] for arg in equation.arguments if arg in state.undefined]
        reason = f"{equation.first_failure(trace)} has no finite value"
        failures.append((failed, inherited[0] if inherited else reason))
    return failures
