"""From scans to samples: waits for steady state, averages windows, and keeps points apart."""

import math
from dataclasses import replace
from typing import Protocol

from daq.acquire.window import Window
from daq.acquire.wording import describe_holdup, quantity
from daq.rig.model import Rig
from daq.steady.detector import Detector, Verdict, Watch
from daq.store.records import Event, Sample, Scan, State, Status, table_of
from daq.uncertainty.instant import instant_results
from daq.uncertainty.reduce import reduce
from daq.uncertainty.result import Results
from daq.uncertainty.rounding import statement

# One wild scan must not throw away two hours of evidence.
_UNDEFINED_SCANS = 5
# Where the rig names no settings, a watched level this many tolerances away is a new point.
_NEW_POINT_TOLERANCES = 10
# A knob being turned moves its reading for many scans; that is one event.
_QUIET_BETWEEN_MOVES = 60.0


class Recorder(Protocol):
    def add_scan(self, scan: Scan) -> None: ...
    def add_sample(self, sample: Sample, results: Results) -> None: ...
    def add_event(self, event: Event) -> None: ...


def followed_results(rig: Rig) -> list[str]:
    """The results that steadiness is judged on, which are stored with every scan."""
    return [name for name in rig.results if name in rig.steady.watch | rig.steady.settings]


class Sequence:
    """Scan times are seconds since `started`. Records leave here with times since 1970."""

    def __init__(self, rig: Rig, recorder: Recorder, started: float, method: str) -> None:
        self.samples: list[Sample] = []
        self.results: Results | None = None
        self.status = Status()
        self._rig, self._recorder, self._started, self._method = rig, recorder, started, method
        rules = rig.steady
        self._watches = {name: Watch(b.fraction, b.offset) for name, b in rules.watch.items()}
        self._watches |= {n: Watch(b.fraction, b.offset, True) for n, b in rules.settings.items()}
        self._detector = Detector(self._watches, rules.time_constant, is_heated=True)
        self._followed = followed_results(rig)
        self._needed = rig.channels_for(rig.headline)
        self._window: Window | None = None
        self._verdict = Verdict(False)
        self._now = self._next_window = self._last_move = 0.0
        self._undefined_scans = 0
        self._point = 1
        self._point_levels: dict[str, float] | None = None

    def note(self, kind: str, text: str) -> None:
        self._recorder.add_event(Event(self._started + self._now, kind, text))

    def request_sample(self) -> None:
        if self._window:
            self._window.is_forced = True
        else:
            self._window = Window(self._rig.sampling.window, is_forced=True)

    def new_point(self, reason: str) -> None:
        if self._point_levels is not None:
            self._point, self._point_levels = self._point + 1, None
            self.note("point", f"Point {self._point} begins: {reason}.")

    def restart(self, reason: str) -> None:
        """Withdraws any verdict, and waits for steady state anew."""
        self._detector.restart()
        self._window = None
        self._accept(Verdict(False), reason)

    def add(self, scan: Scan) -> None:
        self._now, headline = scan.time, self._rig.headline
        derived, undefined = instant_results(self._rig, scan.values, [*self._followed, headline])
        values = scan.values | {name: derived[name] for name in self._followed}
        self._recorder.add_scan(Scan(self._started + scan.time, values, scan.missing))

        self._undefined_scans = self._undefined_scans + 1 if headline in undefined else 0
        if self._undefined_scans >= _UNDEFINED_SCANS:
            self._detector.restart()
            self._accept(Verdict(False), f"{headline} is undefined")
        else:
            verdict = self._detector.update(scan.time, values)
            self._accept(verdict, self._why_not(verdict, values))

        obstacle = ""
        if lacking := [name for name in self._needed if name in scan.missing]:
            obstacle = f"{headline} needs {lacking[0]}: {scan.missing[lacking[0]]}"
        elif headline in undefined:
            obstacle = f"{headline} is undefined: {undefined[headline]}"
        self._sample(replace(scan, values=values), may_start=not obstacle)
        self.status = self._status(obstacle)

    def _why_not(self, verdict: Verdict, values: dict[str, float]) -> str:
        if verdict.moved:
            level = quantity(self._rig, verdict.moved, values[verdict.moved])
            return f"{verdict.moved} moved to {level}"
        return describe_holdup(self._rig, verdict.holdup)

    def _accept(self, verdict: Verdict, reason: str) -> None:
        was_steady, self._verdict = self._verdict.is_steady, verdict
        if verdict.is_steady and not was_steady:
            self.note("steady", "Steady.")
        elif was_steady and not verdict.is_steady:
            self.note("unsteady", f"No longer steady: {reason}.")
        elif verdict.moved and self._now - self._last_move > _QUIET_BETWEEN_MOVES:
            self.note("setting", f"The wait begins anew: {reason}.")
        if verdict.moved or self._undefined_scans:
            self._last_move = self._now

    def _sample(self, scan: Scan, *, may_start: bool) -> None:
        sampling, is_steady = self._rig.sampling, self._verdict.is_steady
        if self._window is None:
            # The window starts with the next scan, so none of it went into the verdict.
            if sampling.automatic and is_steady and may_start and self._now >= self._next_window:
                self._window = Window(sampling.window)
            return
        window = self._window
        if not is_steady and not window.is_forced:
            self._window = None
            self.note("dropped", "The open window was dropped.")
            return
        window.is_steady &= is_steady
        window.scans.append(scan)
        if window.progress(sampling.interval) >= 1:
            self._window, self._next_window = None, self._now + sampling.pause
            self._close(window)

    def _close(self, window: Window) -> None:
        rig, means = self._rig, window.means()
        values = {name: means[name] for name in rig.channels}
        if lacking := [name for name in self._needed if math.isnan(values[name])]:
            self.note("dropped", f"No sample: too few readings of {', '.join(lacking)}.")
            return
        if reason := instant_results(rig, values, [rig.headline])[1].get(rig.headline):
            self.note("dropped", f"No sample, since {rig.headline} is undefined: {reason}.")
            return
        self._place_in_point(means)
        start, end = (self._started + window.scans[index].time for index in (0, -1))
        sample = Sample(start, end, len(window.scans), self._point, window.is_steady, values)
        self.samples.append(sample)
        self.results = reduce_samples(rig, self.samples, self._point, self._method)
        self._recorder.add_sample(sample, self.results)
        mark = "" if sample.steady else " (not steady)"
        result = statement(rig.headline, self.results[rig.headline])
        self.note("sample", f"Sample {len(self.samples)}{mark}: {result}")

    def _place_in_point(self, means: dict[str, float]) -> None:
        settings = self._rig.steady.settings
        allowed = 1 if settings else _NEW_POINT_TOLERANCES
        levels = {name: means[name] for name in settings or self._watches}
        for name, first in (self._point_levels or {}).items():
            if abs(levels[name] - first) > allowed * self._watches[name].tolerance(first):
                self.new_point(f"{name} is now {quantity(self._rig, name, levels[name])}")
                break
        known = {name: x for name, x in (self._point_levels or {}).items() if math.isfinite(x)}
        self._point_levels = levels | known

    def _status(self, obstacle: str) -> Status:
        state: State
        sampling, progress = self._rig.sampling, 0.0
        if self._window:
            state, progress = "sampling", self._window.progress(sampling.interval)
            detail = f"Taking sample {len(self.samples) + 1}"
            detail += "" if self._verdict.is_steady else ", though the rig is not steady"
        elif obstacle:
            state, detail = "waiting", obstacle
        elif not self._watches:
            state, detail = "waiting", "Nothing is watched in [steady]: take samples by command"
        elif not self._verdict.is_steady:
            state, detail = "warming", describe_holdup(self._rig, self._verdict.holdup)
        elif sampling.automatic:
            state, detail = (
                "steady",
                f"Next sample in {max(0, self._next_window - self._now):.0f} s",
            )
        else:
            state, detail = "steady", "Ready for a sample"
        return Status(state, detail, self._point, progress)


def reduce_samples(rig: Rig, samples: list[Sample], point: int, method: str) -> Results:
    """The one reduction behind both the live result and `nusselt reduce RUN.h5`."""
    results = reduce(rig, table_of(samples, point), method)
    early = [
        str(number)
        for number, sample in enumerate(samples, 1)
        if sample.point == point and not sample.steady and not sample.excluded
    ]
    if not early:
        return results
    warning = (
        f"Sample {', '.join(early)} was taken before steady state, an error that U leaves out."
    )
    return replace(results, warnings=(warning, *results.warnings))
