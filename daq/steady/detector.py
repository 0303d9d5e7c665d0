"""The verdict on a whole rig: steady once every watched quantity has little change to come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from daq.steady.forecast import Forecast, forecast
from daq.steady.history import Series
from daq.steady.settling import FEWEST_BINS, QUIET_SHARE, Settling, drift, find_step, settling
from daq.steady.tail import Step
from daq.steady.track import Track, Watch

# For a rig that was hot before logging began, and whose time constant nobody gave.
ASSUMED_TIME_CONSTANT = 3600.0

# Each look comes this share of the elapsed time after the last, so a night costs little.
_LOOK_SPACING, _LEAST_SPACING = 0.015, 0.9
_LOOKS_TO_HOLD = 2
# A rise under this share of the largest is too small to learn a time constant from.
_MINOR_RISE = 0.2
# Only those that still move most are fitted. The rest are judged by the time constant learned.
_MOST_FITS = 3
# While one quantity plainly holds the verdict back, only this many others are looked at.
_GLANCES = 3
_SCANS_TO_LOSE = 10


@dataclass(frozen=True)
class Holdup:
    """What keeps the verdict back. `change` is infinite where it cannot be told yet.

    With a `window`, the change is that over so many past seconds; without, that still to come.
    """

    name: str
    change: float = math.inf
    tolerance: float = math.nan
    window: float | None = None
    is_missing: bool = False

    @property
    def excess(self) -> float:
        return self.change / self.tolerance if self.tolerance > 0 else math.inf


@dataclass(frozen=True)
class Verdict:
    """`moved` names what left its tolerance in this very scan, and so began the wait anew.

    `overlooked` is that tolerance, where it crept out so soon that the verdict was too early.
    """

    is_steady: bool
    holdup: Holdup | None = None
    moved: str | None = None
    is_cold: bool = False
    overlooked: float = 0.0


class Detector:
    """With `is_heated`, the caller vouches for the heater; otherwise a rise must be seen.

    With a `fixed_window`, steady means no more change than the tolerance within that long.
    """

    def __init__(
        self,
        watches: Mapping[str, Watch],
        time_constant: float | None = None,
        *,
        is_heated: bool = False,
        fixed_window: float | None = None,
    ) -> None:
        self.time_constant = time_constant or 0.0
        self._watches, self._fixed_window = dict(watches), fixed_window
        self._is_heated = is_heated or time_constant is not None
        self._cold_levels: dict[str, float] = {}
        self._glance = 0
        self.restart()

    def restart(self) -> None:
        """Forgets the readings, but not the time constant that they taught."""
        self.tracks = {name: Track(watch) for name, watch in self._watches.items()}
        self.started = self.steady_since = self._next_look = math.nan
        self._settlings: dict[str, Settling] = {}
        self._drifts: dict[str, float] = {}
        self._passes = 0
        self._holdup: Holdup | None = None
        self._is_cold = False

    @property
    def is_steady(self) -> bool:
        return self._passes >= _LOOKS_TO_HOLD

    def set_watch(self, name: str, watch: Watch) -> None:
        self._watches[name] = self.tracks[name].watch = watch

    def update(self, time: float, values: Mapping[str, float]) -> Verdict:
        """A missing reading is NaN. Only what came up to `time` bears on the verdict."""
        if math.isnan(self.started):
            self.started = self._next_look = time
        lost = None
        for name, track in self.tracks.items():
            self._follow(name, track, time, values[name])
            if track.has_left():
                overlooked = 0.0
                if self.is_steady and not track.watch.is_setting and track.is_creeping:
                    # It has a slower mode than was learned, and the next wait allows for that.
                    slower = min(ASSUMED_TIME_CONSTANT, 2 * (time - self.steady_since))
                    self.time_constant = max(self.time_constant, slower)
                    is_soon = time - self.steady_since < 2 * (self.steady_since - self.started)
                    overlooked = track.tolerance * is_soon
                self.restart()
                return Verdict(False, moved=name, overlooked=overlooked)
            lost = lost or (name if track.missed >= _SCANS_TO_LOSE else None)
        if lost:
            return Verdict(False, Holdup(lost, is_missing=True))
        if not self.is_steady and time >= self._next_look and self.tracks:
            elapsed = min(time - self.started, self._fixed_window or math.inf)
            self._next_look = time + max(_LEAST_SPACING, _LOOK_SPACING * elapsed)
            self._look()
            self.steady_since = time
        return Verdict(self.is_steady, self._holdup, is_cold=self._is_cold)

    def forecast(self) -> tuple[str, Forecast] | None:
        """That of the quantity which holds the verdict back, or else of the first."""
        watched = [name for name, track in self.tracks.items() if not track.watch.is_setting]
        if not watched:
            return None
        name = self._holdup.name if self._holdup and self._holdup.name in watched else watched[0]
        found = forecast(self.tracks[name].history, self.tracks[name].tolerance)
        return (name, found) if found else None

    def leftover(self, name: str, time: float) -> float:
        """The change still to come after `time`, as a standard uncertainty."""
        found = self._settlings.get(name)
        if found and found.tail:
            return found.tail.change(max(0.0, time - found.tail.now)).rms()
        bound = self._drifts.get(name, math.inf)
        return bound / math.sqrt(3) if math.isfinite(bound) else 0.0

    def _follow(self, name: str, track: Track, time: float, value: float) -> None:
        if not math.isfinite(value):
            track.missed += 1
            return
        track.missed = 0
        track.history.add(time, value)
        if self._fixed_window and not self.is_steady:
            track.remember(time, self._fixed_window)
        if len(track.history.recent) == FEWEST_BINS:
            self._cold_levels.setdefault(name, track.history.recent[0])
            if track.watch.is_setting:
                track.anchor()

    def _look(self) -> None:
        self._holdup = self._by_fixed_rule() if self._fixed_window else self._by_change_to_come()
        self._is_cold = not self._is_warm()
        self._passes = self._passes + 1 if not self._holdup and not self._is_cold else 0
        if self.is_steady:
            self.time_constant = 0.0 if self._fixed_window else self._horizon()
            for track in self.tracks.values():
                if not track.watch.is_setting:
                    # On a quick rig the recent readings reach back into the rise.
                    track.history.keep_recent(QUIET_SHARE)
                track.anchor()

    def _by_fixed_rule(self) -> Holdup | None:
        window = self._fixed_window or 0.0
        found = [
            Holdup(
                name,
                track.range_within(window) if track.history.recent else math.inf,
                track.tolerance,
                window,
            )
            for name, track in self.tracks.items()
        ]
        self._drifts = {holdup.name: holdup.change for holdup in found}
        return _worst([holdup for holdup in found if holdup.excess > 1 + 1e-9])

    def _by_change_to_come(self) -> Holdup | None:
        """Cheap tests come first; the fit runs only once they pass."""
        watched = [name for name, track in self.tracks.items() if not track.watch.is_setting]
        if self._holdup and self._holdup.name in watched and len(watched) > _GLANCES + 1:
            self._glance += _GLANCES
            some = [watched[(self._glance + i) % len(watched)] for i in range(_GLANCES)]
            if holdup := _worst(self._moving([self._holdup.name, *some])[1]):
                return holdup
        steps, moving = self._moving(watched)
        if moving:
            return _worst(moving)
        self._settlings = {}
        for name, (series, step) in list(steps.items())[:_MOST_FITS]:
            track = self.tracks[name]
            found = self._settlings[name] = settling(track.history, series, step, track.tolerance)
            known = drift(series, self.time_constant) if self.time_constant else 0.0
            if not max(found.to_come, known) <= track.tolerance:
                return Holdup(name, max(found.to_come, known), track.tolerance)
        horizon = self._horizon()
        others = {n: track for n, track in self.tracks.items() if n not in self._settlings}
        self._drifts = {n: drift(track.history.series(), horizon) for n, track in others.items()}
        rest = [Holdup(n, self._drifts[n], track.tolerance, horizon) for n, track in others.items()]
        return _worst([holdup for holdup in rest if holdup.excess > 1])

    def _moving(self, names: list[str]) -> tuple[dict[str, tuple[Series, Step]], list[Holdup]]:
        """Those with a rise worth fitting, the least settled first; and those plainly unsettled."""
        steps, recent = {}, []
        for name in dict.fromkeys(names):
            track = self.tracks[name]
            series = track.history.series()
            if step := find_step(series, track.tolerance, track.history.quantum):
                window = QUIET_SHARE * (series.times[-1] - step.time)
                steps[name] = (series, step)
                recent.append(Holdup(name, drift(series, window), track.tolerance, float(window)))
        sizes = {x.name: abs(steps[x.name][1].rise) / (x.tolerance or 1) for x in recent}
        major = [x for x in recent if sizes[x.name] >= _MINOR_RISE * max(sizes.values())]
        major.sort(key=lambda holdup: -holdup.excess)
        return {x.name: steps[x.name] for x in major}, [x for x in major if x.excess > 1]

    def _horizon(self) -> float:
        learned = max(map(_time_constant, self._settlings.values()), default=0.0)
        return max(self.time_constant, learned) or ASSUMED_TIME_CONSTANT

    def _is_warm(self) -> bool:
        """A cold rig at rest is not a steady point."""
        return self._is_heated or any(
            abs(track.history.latest - self._cold_levels.get(name, math.nan)) > 2 * track.tolerance
            for name, track in self.tracks.items()
            if not track.watch.is_setting
        )


def _worst(holdups: list[Holdup]) -> Holdup | None:
    return max(holdups, key=lambda holdup: holdup.excess, default=None)


def _time_constant(found: Settling) -> float:
    if found.tail is None:
        return 0.0
    # Once the tail has sunk into the noise, the fit's own figure wanders upward.
    return min(found.tail.time_constant, (found.tail.now - found.step.time) / 3)
