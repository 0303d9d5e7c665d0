"""Reads every channel once: the instruments side by side, and what the operator typed in."""

import math
import time
from collections.abc import Mapping
from typing import Any, Self

from daq.acquire.worker import Worker
from daq.errors import InputError
from daq.rig.model import Channel, Rig
from daq.rig.units import Unit, parse_quantity, value_in
from daq.store.records import Scan
from drivers.base import Missing, Reading, Settings
from drivers.settings import suggest

_CONNECT_PATIENCE = 60.0
_CLOSE_PATIENCE = 2.0


class Scanner:
    """`redirected` holds other settings for some instruments, such as a simulator's addresses."""

    def __init__(self, rig: Rig, redirected: Mapping[str, Settings] | None = None) -> None:
        self._channels = rig.channels
        self.typed: dict[str, tuple[float, float]] = {}
        used = {channel.source.instrument for channel in rig.channels.values() if channel.source}
        self.workers = {
            name: Worker(instrument.driver((redirected or {}).get(name, instrument.settings)))
            for name, instrument in rig.instruments.items()
            if name in used
        }

    def __enter__(self) -> Self:
        """Tries every instrument; `faults` then says which did not answer."""
        for worker in self.workers.values():
            worker.connect()
        deadline = time.monotonic() + _CONNECT_PATIENCE
        for worker in self.workers.values():
            worker.await_connection(max(0.0, deadline - time.monotonic()))
        return self

    def __exit__(self, *_: Any) -> None:
        for worker in self.workers.values():
            worker.stop()
        deadline = time.monotonic() + _CLOSE_PATIENCE
        for worker in self.workers.values():
            worker.join(max(0.0, deadline - time.monotonic()))

    @property
    def faults(self) -> dict[str, str]:
        return {name: worker.fault for name, worker in self.workers.items() if worker.fault}

    def type_in(self, name: str, value: float, moment: float) -> None:
        self.typed[name] = (value, moment)

    def scan(self, moment: float, patience: float) -> Scan:
        """A reading that takes over `patience` real seconds is missing, and never used later."""
        deadline = time.monotonic() + patience
        for worker in self.workers.values():
            worker.trigger()
        replies = {n: w.collect(deadline - time.monotonic()) for n, w in self.workers.items()}
        values, missing = {}, {}
        for name, channel in self._channels.items():
            reading = (
                _from_instrument(channel, replies) if channel.source else self._typed(name, moment)
            )
            if isinstance(reading, Missing):
                values[name], missing[name] = math.nan, reading.reason
            else:
                values[name] = reading
        return Scan(moment, values, missing)

    def _typed(self, name: str, moment: float) -> Reading:
        if name not in self.typed:
            return Missing("not typed in yet")
        value, typed_at = self.typed[name]
        expires = self._channels[name].expires
        return (
            Missing("typed in too long ago") if expires and moment - typed_at > expires else value
        )


def _from_instrument(
    channel: Channel, replies: Mapping[str, dict[str, Reading] | Missing]
) -> Reading:
    source = channel.source
    assert source is not None
    reply = replies[source.instrument]
    reading = reply if isinstance(reply, Missing) else reply.get(source.input, math.nan)
    if isinstance(reading, Missing):
        return reading
    return (
        source.unit.convert(reading, channel.unit)
        if math.isfinite(reading)
        else Missing("no number")
    )


def parse_typed(rig: Rig, name: str, text: str) -> float:
    typed = [key for key, channel in rig.channels.items() if channel.source is None]
    if name not in typed:
        raise InputError(f"'{name}' is not a typed-in channel. {suggest(name, typed)}")
    return typed_value(text, rig.channels[name].unit)


def typed_value(text: str, unit: Unit) -> float:
    """A bare number is taken to be in `unit`."""
    value, written = parse_quantity(text)
    return value_in(text, unit) if written.text else value
