"""Results from a single scan, to follow the rig between samples."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from daq.rig.model import Rig
from daq.uncertainty.linearise import linearise
from daq.uncertainty.sources import Sources


def instant_results(
    rig: Rig, readings: Mapping[str, float], names: Sequence[str]
) -> tuple[dict[str, float], dict[str, str]]:
    """Each result's value, and why any is undefined. One that lacks a reading is just NaN."""
    present = {name: np.array([x]) for name, x in readings.items() if np.isfinite(x).all()}
    known = [name for name in names if all(c in present for c in rig.channels_for(name))]
    with np.errstate(all="ignore"):
        state = linearise(rig, Sources(rig, present), known)
    values = {name: float(rig.results[name].unit.from_si(state.values[name])) for name in known}
    undefined = {name: state.undefined[name] for name in known if math.isnan(values[name])}
    return dict.fromkeys(names, math.nan) | values, undefined


def exact_results(rig: Rig, inputs: Mapping[str, float]) -> dict[str, float]:
    """The equations alone, from SI to SI."""
    values = {name: np.float64(value) for name, value in inputs.items()}
    with np.errstate(all="ignore"):
        for name, definition in rig.results.items():
            values[name] = definition.equation.trace(values)[definition.equation.output]
    return {name: float(values[name]) for name in rig.results}
