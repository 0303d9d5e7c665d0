"""Time is injected: the same loop runs on the wall clock and on a simulated one."""

import math
import time
from collections.abc import Callable
from typing import Protocol

# Simulated time stands still during a scan, so a slow computer changes no reading.
_SIMULATED_PATIENCE = 15.0


class Clock(Protocol):
    """Moments are seconds since the run began."""

    def delay(self, moment: float) -> float:
        """The real seconds left until `moment`."""

    def reach(self, moment: float) -> float:
        """Called once `moment` is due. Returns the moment that it really is."""

    def patience(self, interval: float) -> float:
        """The real seconds that a scan may wait for its readings."""


class WallClock:
    """Monotonic, so that setting the computer's clock never reorders scans."""

    def __init__(self) -> None:
        self._origin: float | None = None

    def _now(self) -> float:
        if self._origin is None:
            self._origin = time.monotonic()
        return time.monotonic() - self._origin

    def delay(self, moment: float) -> float:
        return moment - self._now()

    def reach(self, moment: float) -> float:
        return max(moment, self._now())

    def patience(self, interval: float) -> float:
        return 0.95 * interval


class SimulatedClock(WallClock):
    """Runs at up to `speed` times real time, and takes the simulated world along."""

    def __init__(self, speed: float, advance: Callable[[float], None]) -> None:
        super().__init__()
        self._speed, self._advance = speed, advance

    def delay(self, moment: float) -> float:
        return 0.0 if math.isinf(self._speed) else super().delay(moment / self._speed)

    def reach(self, moment: float) -> float:
        self._advance(moment)
        return moment

    def patience(self, interval: float) -> float:
        return _SIMULATED_PATIENCE
