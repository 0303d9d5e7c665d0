"""Arguments and options that several commands share."""

import math
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError, at

RigName = Annotated[str, typer.Argument(metavar="RIG", help="A rig file, or a bundled rig's name.")]
RunPath = Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run file.")]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Sim = Annotated[bool, typer.Option("--sim", help="Use simulated instruments.")]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63 - 1, metavar="N", help="Seeds the simulator.")
]
Speed = Annotated[
    str | None, typer.Option(metavar="X|max", help="Simulated seconds for each real one.")
]
Method = Annotated[
    str | None, typer.Option(metavar="NAME", help="standard (the default), independent or cascade.")
]


def parse_speed(text: str | None) -> float:
    if text == "max":
        return math.inf
    try:
        speed = float(text or 1)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"--speed: '{text}' is not a speed. Give a number above zero, or max.")
    return speed


def parse_duration(text: str | None, option: str = "--duration") -> float:
    """Takes 12h, 90 min, 1h30m, or bare seconds."""
    import re

    from daq.rig.units import NUMBER, value_in

    if text is None:
        return math.inf
    with at(option):
        terms = re.findall(rf"({NUMBER})\s*([a-zA-Z]*)\s*", text)
        if not re.fullmatch(rf"(?:{NUMBER}\s*[a-zA-Z]+\s*)+|{NUMBER}", text.strip()):
            raise InputError(f"'{text}' is not a duration. Write it like 12h, 90min or 30s.")
        names = {"": "s", "m": "min"}
        seconds = sum(value_in(f"{x} {names.get(unit, unit)}", "s") for x, unit in terms)
        if seconds <= 0:
            raise InputError("it must be above zero.")
    return seconds
