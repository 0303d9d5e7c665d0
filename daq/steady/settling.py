"""How much change one quantity still has to come, judged from its history."""

import math
from dataclasses import dataclass

import numpy as np

from daq.steady.history import History, Series
from daq.steady.tail import Step, Tail, fit_tail

FEWEST_BINS = 12

# A rise counts once it is this many tolerances, and counts of the display, clear of the noise.
_RISEN, _RISEN_COUNTS = 2.0, 4.5
# A ramp makes half its rise in the later half of the time. A tail must be seen to make less than
# this share, since the fit knows no time constant far longer than the wait so far.
_SLOWED = 0.35
# The fit leaves out the start, where sensor lag and higher modes still show.
_KNEE = 0.3
# Where the fit starts, as a share of the time since the step. Later ones pass over a second step.
_FIT_STARTS = (0.2, 0.5, 0.75)
# Whatever the fit says, this last share of that time must itself lie within the tolerance.
QUIET_SHARE = 0.22
# A display that steps by a good part of the tolerance can never show a small slow mode, so asking
# for the usual confidence would only add hours.
_COARSENESS, _CONFIDENCE = (1 / 8, 1 / 5, 1 / 3), (0.93, 0.745, 0.7)
_WANDER = 0.1


@dataclass(frozen=True)
class Settling:
    """`to_come` bounds the change still to come; it is infinite while that cannot be told."""

    step: Step
    to_come: float
    tail: Tail | None = None


def find_step(series: Series, tolerance: float, quantum: float) -> Step | None:
    """The start and size of the warm-up, or None if the series shows none."""
    if len(series) < FEWEST_BINS:
        return None
    change = series.values - np.median(series.values[:3])
    size, noise = abs(change), _white_noise(series)
    if size.max() < max(_RISEN * tolerance, _RISEN_COUNTS * quantum) + 6 * noise:
        return None
    onset = max(0, int(np.argmax(size > 0.05 * size.max() + 2 * noise)) - 1)
    return Step(float(series.times[onset]), float(change[size.argmax()]))


def settling(history: History, series: Series, step: Step, tolerance: float) -> Settling:
    quantum, half = history.quantum, (series.times[-1] - step.time) / 2
    if drift(series, half) + quantum > _SLOWED * abs(step.rise):
        return Settling(step, math.inf)
    tail = fit_after(series, step, tolerance, quantum, math.hypot(_WANDER * tolerance, quantum))
    if tail is None:
        return Settling(step, math.inf)
    elapsed = tail.now - step.time
    # Noise of half a count or more shows the signal between the counts.
    coarseness = quantum / tolerance if tolerance and quantum > 2 * history.scatter() else 0.0
    confidence = float(np.interp(coarseness, _COARSENESS, _CONFIDENCE))
    # An overshoot can end where it stands now, so a moment on the way is bounded too.
    modelled = max(tail.change(0, end).reach(confidence) for end in (elapsed / 2, math.inf))
    return Settling(step, max(modelled, drift(series, QUIET_SHARE * elapsed)), tail)


def fit_after(
    series: Series, step: Step, tolerance: float, quantum: float, wander: float
) -> Tail | None:
    """Fits the longest recent stretch that two modes can explain."""
    elapsed = series.times[-1] - step.time
    change = abs(series.values - np.median(series.values[:3]))
    knee = series.times[np.argmax(change > _KNEE * abs(step.rise))]
    tail = None
    for start in _FIT_STARTS:
        stretch = series.since(max(knee, step.time + start * elapsed))
        if len(stretch) < FEWEST_BINS:
            break
        tail = fit_tail(stretch, step, quantum, wander)
        if tail.misfit <= max(tolerance / 2, quantum, 3 * _white_noise(stretch)):
            break
    return tail


def drift(series: Series, window: float) -> float:
    """The change over the last `window` seconds; infinite unless readings cover them."""
    if len(series) < FEWEST_BINS or series.times[0] > series.times[-1] - window:
        return math.inf
    recent = series.since(series.times[-1] - window)
    quarters = np.minimum(3, (series.times[-1] - recent.times) * 4 // window).astype(int)
    counts = np.bincount(quarters, recent.counts, minlength=4)
    if not counts.all():
        return math.inf
    means = np.bincount(quarters, recent.values * recent.counts) / counts
    # The first and last quarters' middles lie three quarters of the window apart.
    return float(np.ptp(means)) * 4 / 3


def _white_noise(series: Series) -> float:
    """From second differences, which a smooth trend hardly touches."""
    return float(np.median(abs(np.diff(series.values, 2)))) / (0.6745 * math.sqrt(6))
