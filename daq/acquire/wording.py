"""What the operator is told about a wait."""

import math

from daq.rig.model import Rig
from daq.steady.detector import Holdup


def quantity(rig: Rig, name: str, value: float, digits: int = 4) -> str:
    return f"{value:.{digits}g} {rig.unit_of(name).text}".rstrip()


def describe_holdup(rig: Rig, holdup: Holdup | None) -> str:
    if holdup is None:
        return "Gathering readings"
    if holdup.is_missing:
        return f"{holdup.name} has no readings"
    if math.isinf(holdup.to_come):
        return f"Too early to tell how far {holdup.name} has to go"
    unit = rig.unit_of(holdup.name).difference_text
    to_come, tolerance = (
        f"{float(f'{x:.2g}'):g} {unit}".rstrip() for x in (holdup.to_come, holdup.tolerance)
    )
    return f"{holdup.name} may still change by {to_come}; the tolerance is {tolerance}"


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
