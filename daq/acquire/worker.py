"""One thread for each instrument, so that a hung one holds up no other."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from drivers.base import Driver, InstrumentError, Missing, Reading

T = TypeVar("T")

_FIRST_RETRY, _LONGEST_RETRY = 1.0, 30.0
_LATE = "no reading within the scan interval"


class Worker:
    """After any fault the driver is closed and opened again, which also gets it back in step."""

    def __init__(self, driver: Driver[Any]) -> None:
        self.identity = ""
        self.fault: str | None = "not connected yet"
        self.is_connected = False
        self._driver = driver
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._opening: Future[str] | None = None
        self._reading: Future[dict[str, Reading]] | None = None
        self._is_fresh = False
        self._retry_at, self._retry_after = 0.0, _FIRST_RETRY
        # A daemon, unlike a pool's thread, so that a call stuck in a vendor's library ends with us.
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def connect(self) -> None:
        self._opening = self._submit(self._reopen)

    def await_connection(self, seconds: float) -> None:
        """Sets `is_connected` or `fault`, if the attempt ends within `seconds`."""
        if self._opening is None:
            return
        try:
            self.identity = self._opening.result(seconds)
            self.is_connected, self.fault = True, None
        except TimeoutError:
            return
        except InstrumentError as error:
            self._lose(error)
        self._opening = None

    def trigger(self) -> None:
        """Starts a reading, unless the instrument is lost or still busy."""
        self.await_connection(0)
        if self._reading is not None and self._reading.done():
            self._take(0)  # it belongs to an earlier scan, so only a fault in it matters
        self._is_fresh = self.is_connected and self._reading is None
        if self._is_fresh:
            self._reading = self._submit(self._driver.read)
        elif not self.is_connected and not self._opening and time.monotonic() >= self._retry_at:
            self.connect()

    def collect(self, seconds: float) -> dict[str, Reading] | Missing:
        """The reading that `trigger` started, or why there is none."""
        readings = self._take(seconds) if self._is_fresh else None
        if readings is None:
            return Missing(self.fault or _LATE)
        self.fault, self._retry_after = None, _FIRST_RETRY
        return readings

    def stop(self) -> None:
        self._submit(self._driver.close)
        self._jobs.put(None)

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _take(self, seconds: float) -> dict[str, Reading] | None:
        assert self._reading is not None
        readings = None
        try:
            readings = self._reading.result(max(0.0, seconds))
        except TimeoutError:
            self.fault = _LATE
            return None
        except InstrumentError as error:
            self._lose(error)
            self._submit(self._driver.close)
        self._reading = None
        return readings

    def _lose(self, error: InstrumentError) -> None:
        self.is_connected, self.fault = False, str(error)
        self._retry_at = time.monotonic() + self._retry_after
        self._retry_after = min(2 * self._retry_after, _LONGEST_RETRY)

    def _reopen(self) -> str:
        try:
            return self._driver.open()
        except BaseException:
            self._driver.close()
            raise

    def _submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._jobs.put((future, job))
        return future

    def _work(self) -> None:
        while item := self._jobs.get():
            future, job = item
            try:
                future.set_result(job())
            except InstrumentError as error:
                future.set_exception(error)
            except Exception as error:  # a driver's own bug must not end the night
                future.set_exception(InstrumentError(f"the driver failed: {error!r}."))
