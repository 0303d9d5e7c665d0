"""`nusselt run` and `nusselt demo`."""

import random
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import InputError
from nusselt.bundled import DEFAULT_RIG
from nusselt.cli.options import Json, Method, RigName, Seed, Sim, Speed, parse_duration, parse_speed

_DEMO_SPEED, _DEMO_SAMPLES = "400", 10

Headless = Annotated[bool, typer.Option("--headless", help="Show the run in the terminal.")]
Samples = Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after N samples.")]


def run(
    out: Annotated[Path, typer.Option(metavar="RUN.h5", help="The file to create.")],
    rig: RigName = DEFAULT_RIG,
    headless: Headless = False,
    samples: Samples = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, like 12h.")
    ] = None,
    typed: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A typed-in channel's first reading."),
    ] = None,
    method: Method = None,
    sim: Sim = False,
    seed: Seed = None,
    speed: Speed = None,
    json: Json = False,
) -> None:
    """Acquire: wait for steady state, take samples, and store everything."""
    from nusselt.acquisition import Job, start

    if not sim and (seed is not None or speed is not None):
        raise InputError("--seed and --speed are for the simulator. Add --sim, or leave them out.")
    if sim and seed is None:
        seed = random.randrange(1_000_000)
    job = Job(
        rig=rig,
        out=out,
        samples=samples,
        duration=parse_duration(duration),
        method=method or "standard",
        typed=tuple(typed or ()),
        seed=seed,
        speed=parse_speed(speed),
    )
    start(job, headless=headless, as_json=json)


def demo(
    rig: RigName = DEFAULT_RIG,
    headless: Headless = False,
    samples: Samples = _DEMO_SAMPLES,
    seed: Seed = 1,
    speed: Speed = _DEMO_SPEED,
    out: Annotated[Path | None, typer.Option(metavar="RUN.h5", help="Keep the run here.")] = None,
) -> None:
    """Show a simulated, sped-up run."""
    import tempfile

    from nusselt.acquisition import Job, start

    with tempfile.TemporaryDirectory(prefix="nusselt-", ignore_cleanup_errors=True) as folder:
        job = Job(rig, out or Path(folder, "demo.h5"), samples, seed=seed, speed=parse_speed(speed))
        start(job, headless=headless, as_json=False, may_outlive_window=False)
