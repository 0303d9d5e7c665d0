"""What a run is made of. Values are in each channel's own unit; times are seconds since 1970."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from daq.errors import InputError
from daq.rig.load import parse_rig
from daq.rig.model import Rig
from daq.uncertainty.result import Results

FORMAT = 1

State = Literal["waiting", "warming", "steady", "sampling", "finished"]


@dataclass(frozen=True)
class Header:
    """`channels` and `derived`, the results that are followed scan by scan, map name to unit."""

    name: str
    rig_text: str
    started: float
    channels: dict[str, str]
    derived: dict[str, str]
    headline: str
    software: str
    simulated: bool = False
    seed: int | None = None
    typed: list[str] = field(default_factory=list)

    @property
    def columns(self) -> dict[str, str]:
        return self.channels | self.derived


@dataclass(frozen=True)
class Scan:
    """A value is NaN where there was no valid reading, and `missing` says why."""

    time: float
    values: dict[str, float]
    missing: dict[str, str]


@dataclass(frozen=True)
class Gap:
    """Scans `first` to `last`, both included, in which a channel had no valid reading."""

    channel: str
    first: int
    last: int
    reason: str


@dataclass(frozen=True)
class Sample:
    """The mean of a window of scans. `steady` is false for one taken early, on command."""

    window_start: float
    window_end: float
    scan_count: int
    point: int
    steady: bool
    values: dict[str, float]
    excluded: bool = False
    exclusion_reason: str = ""


@dataclass(frozen=True)
class Event:
    time: float
    kind: str
    text: str


@dataclass(frozen=True)
class Status:
    """How a live run stands. `progress` is the share of the open window that has passed."""

    state: State = "waiting"
    detail: str = "Connecting to the instruments"
    point: int = 1
    progress: float = 0.0
    faults: dict[str, str] = field(default_factory=dict)
    typed_at: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Command:
    """From a view to the acquisition."""

    action: Literal["sample", "stop", "set", "note", "point"]
    arguments: dict[str, Any] = field(default_factory=dict)


@dataclass
class Run:
    """A run as it stood when it was read. `history` holds the results after each sample."""

    header: Header
    time: NDArray[np.float64]
    scans: dict[str, NDArray[np.float64]]
    gaps: list[Gap]
    samples: list[Sample]
    history: list[Results]
    events: list[Event]
    status: Status
    is_live: bool = False

    @cached_property
    def rig(self) -> Rig:
        return parse_rig(self.header.rig_text, "the run's rig")

    @property
    def results(self) -> Results | None:
        """As they stood after the last sample."""
        return self.history[-1] if self.history else None

    @property
    def points(self) -> list[int]:
        return sorted({sample.point for sample in self.samples})

    def table(self, point: int | None = None) -> dict[str, list[float]]:
        """The samples of one point, by default the last, as `reduce` takes them."""
        if not self.samples:
            raise InputError("the run has no samples. Let it reach steady state, or take one.")
        if point is not None and point not in self.points:
            raise InputError(f"there is no point {point}. Choose from: {self.points}.")
        return table_of(self.samples, self.points[-1] if point is None else point)


def table_of(samples: list[Sample], point: int) -> dict[str, list[float]]:
    """Channels that never had a reading are left out."""
    chosen = [sample.values for sample in samples if sample.point == point and not sample.excluded]
    columns = {name: [values[name] for values in chosen] for name in samples[0].values}
    return {name: column for name, column in columns.items() if any(map(math.isfinite, column))}
