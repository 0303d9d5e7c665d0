"""The keys of a rig file, as written. `load` gives them their meaning."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from drivers.settings import Seconds, Table, in_unit

FORMAT = 1


def _as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _shorthand_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


Quantity = Annotated[str, BeforeValidator(_as_text)]
Wait = Annotated[float, Field(ge=0, allow_inf_nan=False), in_unit("s")]


class ErrorTable(Table):
    name: str = ""
    limit: Quantity | None = None
    standard: Quantity | None = None
    distribution: Literal["normal", "uniform", "triangular", "arcsine"] = "normal"
    dof: Annotated[float, Field(ge=1)] = math.inf
    shared: str | None = None
    per_element: bool = False


class ChannelTable(Table):
    unit: str
    description: str = ""
    errors: list[ErrorTable] = Field(default_factory=list)
    source: str | None = None
    expires: Seconds | None = None


class ConstantTable(Table):
    value: Quantity
    description: str = ""
    errors: list[ErrorTable] = Field(default_factory=list)


class ResultTable(Table):
    equation: Quantity
    unit: str = ""
    description: str = ""
    defined_when: list[str] | None = None
    expect: Quantity | None = None


class SteadyTable(Table):
    watch: dict[str, Quantity] | None = None
    settings: dict[str, Quantity] = Field(default_factory=dict)
    time_constant: Seconds | None = None


class SamplingTable(Table):
    interval: Seconds = 2.0
    window: Seconds = 120.0
    pause: Wait = 180.0
    automatic: bool = True


class SimulatedChannelTable(Table):
    signal: str | None = None
    start: Quantity | None = None
    end: Quantity | None = None
    time_constant: Seconds = 1200.0
    noise: Quantity | None = None


class SimulationTable(Table):
    plant: str | None = None
    parameters: dict[str, Quantity] = Field(default_factory=dict)
    channels: dict[str, SimulatedChannelTable] = Field(default_factory=dict)
    supply: Literal["ac", "dc"] | None = None
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None


class RigFile(Table):
    format: int = FORMAT
    name: str = ""
    headline: str | None = None
    instruments: dict[str, dict[str, Any]] = Field(default_factory=dict)
    channels: dict[str, ChannelTable] = Field(default_factory=dict)
    constants: dict[str, Annotated[ConstantTable, _shorthand_for("value")]] = Field(
        default_factory=dict
    )
    results: dict[str, Annotated[ResultTable, _shorthand_for("equation")]]
    steady: SteadyTable = SteadyTable()
    sampling: SamplingTable = SamplingTable()
    simulation: SimulationTable | None = None
