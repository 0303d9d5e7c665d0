"""One watched quantity: its tolerance, its history, and whether it has left its level."""

import itertools
import math
import statistics
from collections import deque
from dataclasses import dataclass, field

from daq.steady.history import History


@dataclass(frozen=True)
class Watch:
    """A tolerance of `fraction` of the level plus `offset`. A setting is the heater or the flow."""

    fraction: float
    offset: float
    is_setting: bool = False

    def tolerance(self, level: float) -> float:
        return abs(self.fraction * abs(level) + self.offset)


@dataclass
class Track:
    """`reference` is the level that it must keep to; NaN until there is one."""

    watch: Watch
    history: History = field(default_factory=History)
    reference: float = math.nan
    scatter: float = 0.0
    missed: int = 0
    window: deque[tuple[float, float]] = field(default_factory=deque)

    @property
    def tolerance(self) -> float:
        level = self.history.latest if math.isnan(self.reference) else self.reference
        return self.watch.tolerance(level)

    def has_left(self) -> bool:
        """A jump shows at once, and a creep in the mean of the recent readings."""
        if math.isnan(self.reference):
            return False
        limit = self.tolerance * (1 + 1e-9)
        away = abs(self.history.latest - self.reference)
        return away > limit / 2 and (
            away > limit + 3 * self.scatter or abs(self._level() - self.reference) > limit
        )

    @property
    def is_creeping(self) -> bool:
        return abs(self.history.latest - statistics.fmean(self.history.recent)) < self.tolerance / 2

    def anchor(self) -> None:
        self.scatter = self.history.scatter()
        self.reference = self._level()

    def _level(self) -> float:
        """Averages no more readings than the noise calls for, since a mean lags behind a trend."""
        recent = list(self.history.recent)
        needed = min(len(recent), 20 * self.scatter / max(self.tolerance, 1e-300))
        return (
            self.history.latest if needed < 2 else statistics.fmean(recent[-math.ceil(needed**2) :])
        )

    def remember(self, time: float, seconds: float) -> None:
        """Keeps the last `seconds`, for a fixed rule."""
        self.window.append((time, self.history.latest))
        while len(self.window) > 1 and self.window[1][0] <= time - seconds:
            self.window.popleft()

    def range_within(self, seconds: float) -> float:
        """Infinite until readings cover that long, without a gap of a quarter of it."""
        times = [time for time, _ in self.window]
        gaps = [after - before for before, after in itertools.pairwise(times)]
        if (
            not gaps
            or sum(gaps) < seconds
            or max(gaps) > max(seconds / 4, 2 * statistics.median(gaps))
        ):
            return math.inf
        levels = [level for _, level in self.window]
        return max(levels) - min(levels)
