"""The verdict on a whole rig: steady once every watched quantity has little change to come."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field

from daq.steady.history import History, Series
from daq.steady.settling import FEWEST_BINS, Settling, drift, find_step, settling

# For a rig that was hot before logging began, and whose time constant nobody gave.
ASSUMED_TIME_CONSTANT = 3600.0

# Each look comes this share of the elapsed time after the last, so a night costs little.
_LOOK_SPACING = 0.015
_LOOKS_TO_HOLD = 2
# A rise under this share of the largest is too small to learn a time constant from.
_MINOR_RISE = 0.2
_SCANS_TO_LOSE = 10


@dataclass(frozen=True)
class Watch:
    """A tolerance of `fraction` of the level plus `offset`. A setting is the heater or the flow."""

    fraction: float
    offset: float
    is_setting: bool = False

    def tolerance(self, level: float) -> float:
        return abs(self.fraction * abs(level) + self.offset)


@dataclass(frozen=True)
class Holdup:
    """What keeps the verdict back: `to_come` is infinite where it cannot be told yet."""

    name: str
    to_come: float = math.inf
    tolerance: float = math.nan
    is_missing: bool = False


@dataclass(frozen=True)
class Verdict:
    """`moved` names what left its tolerance in this very scan, and so began the wait anew."""

    is_steady: bool
    holdup: Holdup | None = None
    moved: str | None = None


@dataclass
class _Track:
    watch: Watch
    history: History = field(default_factory=History)
    reference: float = math.nan
    scatter: float = 0.0
    missed: int = 0

    @property
    def tolerance(self) -> float:
        level = self.history.latest if math.isnan(self.reference) else self.reference
        return self.watch.tolerance(level)

    def has_left(self) -> bool:
        """A jump shows at once, and a creep in the mean of the recent readings."""
        if math.isnan(self.reference):
            return False
        limit, recent = self.tolerance * (1 + 1e-9), self.history.recent
        return (
            abs(self.history.latest - self.reference) > limit + 4 * self.scatter
            or abs(statistics.fmean(recent) - self.reference) > limit + self.scatter
        )

    def anchor(self) -> None:
        self.scatter = self.history.scatter()
        recent = list(self.history.recent)
        # Average no more readings than the noise calls for, since a mean lags behind a trend.
        count = max(3, math.ceil((20 * self.scatter / max(self.tolerance, 1e-300)) ** 2))
        self.reference = statistics.fmean(recent[-count:])


class Detector:
    """With `is_heated`, the caller vouches for the heater; otherwise a rise must be seen."""

    def __init__(
        self,
        watches: Mapping[str, Watch],
        time_constant: float | None = None,
        *,
        is_heated: bool = False,
    ) -> None:
        self._watches = watches
        self._known_time_constant = time_constant or 0.0
        self._is_heated = is_heated or time_constant is not None
        self._cold_levels: dict[str, float] = {}
        self.restart()

    def restart(self) -> None:
        """Forgets the readings, but not the time constant that they taught."""
        self._tracks = {name: _Track(watch) for name, watch in self._watches.items()}
        self.settlings: dict[str, Settling] = {}
        self._started = self._next_look = math.nan
        self._passes = 0
        self._holdup: Holdup | None = None

    def update(self, time: float, values: Mapping[str, float]) -> Verdict:
        """A missing reading is NaN. Only what came up to `time` bears on the verdict."""
        if math.isnan(self._started):
            self._started = self._next_look = time
        for name, track in self._tracks.items():
            self._follow(name, track, time, values[name])
        for name, track in self._tracks.items():
            if track.has_left():
                self.restart()
                return Verdict(False, moved=name)
        for name, track in self._tracks.items():
            if track.missed >= _SCANS_TO_LOSE:
                return Verdict(False, Holdup(name, is_missing=True))
        if self._passes < _LOOKS_TO_HOLD and time >= self._next_look and self._tracks:
            self._next_look = time + _LOOK_SPACING * (time - self._started)
            self._look()
        return Verdict(self._passes >= _LOOKS_TO_HOLD, self._holdup)

    def _follow(self, name: str, track: _Track, time: float, value: float) -> None:
        if not math.isfinite(value):
            track.missed += 1
            return
        track.missed = 0
        track.history.add(time, value)
        if len(track.history.recent) == FEWEST_BINS:
            self._cold_levels.setdefault(name, track.history.recent[0])
            if track.watch.is_setting:
                track.anchor()

    def _look(self) -> None:
        series = {name: track.history.series() for name, track in self._tracks.items()}
        self.settlings = self._settlings(series)
        learned = max(map(_time_constant, self.settlings.values()), default=0.0)
        horizon = max(self._known_time_constant, learned) or ASSUMED_TIME_CONSTANT
        holdups = []
        for name, track in self._tracks.items():
            if name not in self.settlings:
                to_come = drift(series[name], horizon)
            elif self._known_time_constant:
                known = drift(series[name], self._known_time_constant)
                to_come = max(self.settlings[name].to_come, known)
            else:
                to_come = self.settlings[name].to_come
            if not to_come <= track.tolerance:
                holdups.append(Holdup(name, to_come, track.tolerance))
        # What is still warming explains the wait better than what merely lacks the time to tell.
        warming = [holdup for holdup in holdups if holdup.name in self.settlings] or holdups
        self._holdup = max(warming, key=lambda h: h.to_come / (h.tolerance or 1), default=None)
        self._passes = self._passes + 1 if not holdups and self._is_warm() else 0
        if self._passes >= _LOOKS_TO_HOLD:
            self._known_time_constant = horizon
            for track in self._tracks.values():
                track.anchor()

    def _settlings(self, series: Mapping[str, Series]) -> dict[str, Settling]:
        tracks = {name: t for name, t in self._tracks.items() if not t.watch.is_setting}
        steps = {n: s for n, t in tracks.items() if (s := find_step(series[n], t.tolerance))}
        sizes = {n: abs(step.rise) / (tracks[n].tolerance or 1) for n, step in steps.items()}
        return {
            name: settling(tracks[name].history, series[name], step, tracks[name].tolerance)
            for name, step in steps.items()
            if sizes[name] >= _MINOR_RISE * max(sizes.values())
        }

    def _is_warm(self) -> bool:
        """A cold rig at rest is not a steady point."""
        return self._is_heated or any(
            abs(track.history.latest - self._cold_levels[name]) > 2 * track.tolerance
            for name, track in self._tracks.items()
        )


def _time_constant(found: Settling) -> float:
    if found.tail is None:
        return 0.0
    # Once the tail has sunk into the noise, the fit's own figure wanders upward.
    return min(found.tail.time_constant, (found.tail.now - found.step.time) / 3)
