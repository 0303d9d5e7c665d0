"""A loaded rig: every name resolved, every unit checked, every equation compiled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from daq.rig.equation import Equation
from daq.rig.limits import ErrorSource
from daq.rig.places import RigText
from daq.rig.schema import SamplingTable, SimulationTable
from daq.rig.units import Unit
from drivers.base import Band, Driver, Settings


@dataclass(frozen=True)
class Instrument:
    driver_name: str
    driver: type[Driver[Any]]
    settings: Settings


@dataclass(frozen=True)
class Source:
    """The instrument's input that feeds a channel, and the unit it arrives in."""

    instrument: str
    input: str
    unit: Unit


@dataclass(frozen=True)
class Channel:
    unit: Unit
    errors: tuple[ErrorSource, ...]
    description: str
    source: Source | None
    expires: float | None


@dataclass(frozen=True)
class Constant:
    unit: Unit
    errors: tuple[ErrorSource, ...]
    value: float


@dataclass(frozen=True)
class Condition:
    """`name` must lie above (or below) `bound`, which is in SI. `failure` says that it does not."""

    failure: str
    name: str
    above: bool
    bound: float


@dataclass(frozen=True)
class Definition:
    """A result's equation. `needs` holds every name that it rests on, and its own."""

    unit: Unit
    equation: Equation
    conditions: tuple[Condition, ...]
    expect: float | None
    needs: frozenset[str]


@dataclass(frozen=True)
class SteadyRules:
    """Tolerances, each in the unit of the channel or result that it names."""

    watch: dict[str, Band]
    settings: dict[str, Band]
    time_constant: float | None


@dataclass(frozen=True, repr=False)
class Rig:
    """`results` is ordered so that each comes after those it uses."""

    name: str
    file: RigText
    instruments: dict[str, Instrument]
    channels: dict[str, Channel]
    constants: dict[str, Constant]
    results: dict[str, Definition]
    headline: str
    steady: SteadyRules
    sampling: SamplingTable
    simulation: SimulationTable | None

    def __repr__(self) -> str:
        return f"<Rig {self.name!r}>"

    @cached_property
    def inputs(self) -> dict[str, Channel | Constant]:
        return {**self.channels, **self.constants}

    def unit_of(self, name: str) -> Unit:
        return self.results[name].unit if name in self.results else self.inputs[name].unit

    def channels_for(self, result: str) -> list[str]:
        return [name for name in self.channels if name in self.results[result].needs]
