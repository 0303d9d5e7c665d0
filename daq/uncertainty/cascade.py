"""Prasad's method: each equation treats its own arguments as independent."""

from dataclasses import replace

from daq.rig.model import Rig
from daq.uncertainty.linearise import Linearised
from daq.uncertainty.sources import Part, Sources


def cascade(rig: Rig, sources: Sources, state: Linearised) -> dict[str, list[Part]]:
    """Carries variances level by level, keeping each under the source that it came from."""
    parts = {name: sources.parts(state.slopes[name], correlated=False) for name in sources.means}
    for name, trace in state.traces.items():
        equation = rig.results[name].equation
        seeds = {arg: {arg: 1.0} if parts[arg] else {} for arg in equation.arguments}
        merged: dict[tuple[str, str, str], Part] = {}
        for arg, slope in equation.slopes(trace, seeds)[equation.output].items():
            for part in parts[arg]:
                key = (part.input, part.source, part.kind)
                earlier = merged[key].variance if key in merged else 0.0
                merged[key] = replace(part, variance=earlier + slope**2 * part.variance)
        parts[name] = list(merged.values())
    return parts
