"""One quantity's past, without its spikes and in bounded memory."""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_BINS = 512
_RECENT = 60
_SPIKE_WINDOW = 7
_SPIKE_DEVIATIONS = 6


@dataclass(frozen=True)
class Series:
    """Means over bins of time, with the number of readings in each."""

    times: Array
    values: Array
    counts: Array

    def __len__(self) -> int:
        return len(self.times)

    def since(self, time: float) -> "Series":
        first = int(np.searchsorted(self.times, time))
        return Series(self.times[first:], self.values[first:], self.counts[first:])

    def in_blocks(self, most: int) -> "Series":
        """At most `most` blocks of equally many bins. The oldest bins make up any remainder."""
        size = math.ceil(len(self) / most)
        if size <= 1:
            return self
        starts = np.arange(len(self) % size, len(self), size)
        starts[0] = 0
        counts = np.add.reduceat(self.counts, starts)
        times, values = (
            np.add.reduceat(column * self.counts, starts) / counts
            for column in (self.times, self.values)
        )
        return Series(times, values, counts)


class History:
    """Bins double in width as time passes. A reading enters once its neighbours can judge it."""

    def __init__(self) -> None:
        self._pending: deque[tuple[float, float]] = deque(maxlen=_SPIKE_WINDOW)
        self._jumps: deque[float] = deque(maxlen=_RECENT)
        self.recent: deque[float] = deque(maxlen=_RECENT)
        self._bins: list[list[float]] = []
        self._per_bin = 1
        self._smallest_jump = math.inf
        self._has_repeated = False
        self.latest = math.nan  # the median of the last few readings

    def add(self, time: float, value: float) -> None:
        if self._pending:
            jump = abs(value - self._pending[-1][1])
            self._jumps.append(jump)
            if jump <= 1e-12 * abs(value):
                self._has_repeated = True
            else:
                self._smallest_jump = min(self._smallest_jump, jump)
        self._pending.append((time, value))
        self.latest = median = _median([value for _, value in self._pending])
        if len(self._pending) == _SPIKE_WINDOW:
            time, value = self._pending[_SPIKE_WINDOW // 2]
            away = abs(value - median) / _SPIKE_DEVIATIONS
            self._store(
                time, value if away <= self.quantum or away <= _median(self._jumps) else median
            )

    @property
    def quantum(self) -> float:
        """One count of the instrument, where readings are coarse enough to repeat."""
        is_known = self._has_repeated and math.isfinite(self._smallest_jump)
        return self._smallest_jump if is_known else 0.0

    def scatter(self) -> float:
        """The deviation of recent readings about their trend."""
        if len(self.recent) < _SPIKE_WINDOW:
            return 0.0
        index, values = np.linspace(-1, 1, len(self.recent)), np.array(self.recent)
        trend = np.polyfit(index, values, 3 if len(values) == _RECENT else 1)
        return float(np.std(values - np.polyval(trend, index)))

    def keep_recent(self, share: float) -> None:
        """Cuts the recent readings to at most this share of all."""
        while len(self.recent) > max(_SPIKE_WINDOW, share * self._per_bin * len(self._bins)):
            self.recent.popleft()

    def series(self) -> Series:
        times, values, counts = np.array(self._bins).reshape(-1, 3).T
        return Series(times / counts, values / counts, counts)

    def _store(self, time: float, value: float) -> None:
        self.recent.append(value)
        bins = self._bins
        if bins and bins[-1][2] < self._per_bin:
            bins[-1] = [bins[-1][0] + time, bins[-1][1] + value, bins[-1][2] + 1]
            return
        if len(bins) == _MOST_BINS:
            bins[:] = np.array(bins).reshape(-1, 2, 3).sum(axis=1).tolist()
            self._per_bin *= 2
        bins.append([time, value, 1.0])


def _median(values: Collection[float]) -> float:
    ordered = sorted(values)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
