"""Simulated warm-ups with a known truth, for the steady-state study."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

Array = NDArray[np.float64]
START = 20.0


@dataclass(frozen=True)
class Population:
    """The second mode's share of the rise, and its time constant over the first's."""

    shares: tuple[float, float]
    ratios: tuple[float, float]
    two_modes: float


USUAL = Population(shares=(0.1, 0.6), ratios=(2.0, 6.0), two_modes=0.5)
HIDDEN_MODE = Population(shares=(0.03, 0.1), ratios=(6.0, 12.0), two_modes=1.0)


@dataclass(frozen=True)
class WarmUp:
    """`entered` is when the true signal came within the tolerance of `final`, for good."""

    times: Array
    readings: Array
    to_come: Array
    final: float
    tolerance: float
    count: float
    step: float
    entered: float


def warm_up(seed: int, population: Population = USUAL) -> WarmUp:
    rng = np.random.default_rng(seed)
    slow = 60 * math.exp(rng.uniform(0, math.log(60)))
    fast = slow / rng.uniform(*population.ratios)
    share = rng.uniform(*population.shares) if rng.random() < population.two_modes else 1.0
    rise, tolerance = rng.uniform(8, 50), float(rng.choice([0.2, 0.3, 0.5]))
    noise = math.exp(rng.uniform(math.log(0.005), math.log(tolerance / 3)))
    correlation, count = rng.choice([0.0, 0.5, 0.9]), float(rng.choice([0.0, 0.01, 0.1]))
    period, step = float(np.clip(slow / 150, 0.5, 10)), slow * rng.uniform(0.05, 0.5)

    times = np.arange(0, step + 14 * slow, period)
    since = np.maximum(times - step, 0)
    to_come = rise * (share * np.exp(-since / slow) + (1 - share) * np.exp(-since / fast))
    shocks = rng.normal(0, noise * math.sqrt(1 - correlation**2), len(times))
    readings = START + rise - to_come + lfilter([1], [1, -correlation], shocks)
    readings = np.round(readings / count) * count if count else readings
    entered = float(times[np.argmax(to_come <= tolerance)])
    return WarmUp(times, readings, to_come, START + rise, tolerance, count, step, entered)
