"""`nusselt reduce`."""

from pathlib import Path
from typing import Annotated

import typer

from nusselt.cli.options import Json, Method


def reduce(
    rig: Annotated[str, typer.Argument(metavar="RIG", help="A rig, or a run with its stored rig.")],
    data: Annotated[
        list[Path] | None, typer.Argument(metavar="[DATA]...", help="Tables of samples, or a run.")
    ] = None,
    method: Method = None,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="A run's operating point; by default its last.")
    ] = None,
    json: Json = False,
) -> None:
    """Give results with their uncertainty, from tables of samples or from a run."""
    from nusselt.reduction import reduce_files
    from nusselt.terminal.results import print_results

    print_results(reduce_files(rig, data or [], method, point), as_json=json)
