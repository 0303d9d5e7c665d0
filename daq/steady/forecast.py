"""Where a warm-up will end, and when. Only ever shown: a forecast is never a sample."""

import math
from dataclasses import dataclass

import numpy as np

from daq.steady.history import History
from daq.steady.settling import find_step, fit_after
from daq.steady.tail import Step, Tail

# Real bodies stray from any sum of modes by a few per cent of their rise, which no fit can see.
_MODEL_ERROR_OF_RISE, _MODEL_ERROR_OF_REST = 0.035, 0.3
_WANDER = 0.01
_LEAST_OF_TOLERANCE = 0.3
# The share of the fits that the interval spans grows with the share of the rise still to come,
# since the model error then covers less of the doubt.
_REST, _PROBABILITY = (0.28, 0.42), (0.7, 0.97)
_MOST_REST, _WIDEST = 0.5, 0.3
# The verdict comes about this much later than the band is entered, counted from the step.
_VERDICT_LAG = (1.1, 1.22, 1.4)


@dataclass(frozen=True)
class Forecast:
    """`eta` is when the verdict should come: the earliest, likeliest and latest moment."""

    level: float
    final: float
    U: float
    eta: tuple[float, float, float]


def forecast(history: History, tolerance: float) -> Forecast | None:
    """None while the future is not yet known."""
    series, quantum = history.series(), history.quantum
    if not tolerance > 0 or (step := find_step(series, tolerance, quantum)) is None:
        return None
    tail = fit_after(
        series, step, tolerance, quantum, math.hypot(_WANDER * tolerance, quantum / 10)
    )
    if tail is None or tail.misfit > max(tolerance, quantum, 3 * history.scatter()):
        return None
    finals = tail.final()
    final = finals.quantile(0.5)
    rest = abs(final - tail.level)
    rise = abs(step.rise) + rest
    expanded = math.hypot(
        finals.reach(float(np.interp(rest / rise, _REST, _PROBABILITY)), final),
        min(_MODEL_ERROR_OF_RISE * rise, _MODEL_ERROR_OF_REST * rest),
        rest if (final - tail.level) * step.rise < 0 else 0.0,  # a turn may be only the room
        _LEAST_OF_TOLERANCE * tolerance,
        quantum / 2,
    )
    if rest > _MOST_REST * rise or expanded > _WIDEST * rise:
        return None
    return Forecast(tail.level, final, expanded, _eta(tail, step, tolerance))


def _eta(tail: Tail, step: Step, tolerance: float) -> tuple[float, float, float]:
    elapsed = tail.now - step.time
    waits = elapsed * np.geomspace(0.6, 30, 120) - elapsed
    rests = (tail.means[:, 1:, None] * np.exp(-waits / tail.time_constants[:, :, None])).sum(axis=1)
    outside = (abs(rests) > tolerance) * np.arange(len(waits))
    entered = waits[outside.max(axis=1)]
    order = np.argsort(entered)
    chosen = np.interp((0.05, 0.5, 0.95), np.cumsum(tail.weights[order]), entered[order])
    early, likely, late = np.maximum(tail.now, step.time + (elapsed + chosen) * _VERDICT_LAG)
    return float(early), float(likely), float(late)
