"""Commands on an existing run: `watch`, `send` and `recover`."""

from typing import Annotated

import typer

from daq.errors import InputError
from nusselt.cli.options import RunPath
from nusselt.cli.output import tell


def watch(run: RunPath) -> None:
    """Open the window on a live or a finished run."""
    from nusselt import window
    from nusselt.api import open_run

    open_run(run)  # a bad file is refused here, and not in an empty window
    window.watch(run)


def send(
    run: RunPath,
    words: Annotated[
        list[str],
        typer.Argument(metavar="COMMAND...", help="sample, point, stop, note TEXT or NAME=VALUE."),
    ],
) -> None:
    """Command a live run: take a sample, type in a reading, or stop."""
    from daq.acquire.scanner import parse_typed
    from daq.store.records import Command
    from daq.store.runs import open_run, send_command
    from drivers.settings import suggest

    match words:
        case ["sample" | "point" | "stop" as action]:
            command = Command(action)
        case ["note", *text] if text:
            command = Command("note", {"text": " ".join(text)})
        case _ if "=" in "".join(words):
            name, _, value = (part.strip() for part in " ".join(words).partition("="))
            number = parse_typed(open_run(run).rig, name, value)
            command = Command("set", {"name": name, "value": number})
        case _:
            mend = suggest(words[0], ["sample", "point", "stop", "note TEXT", "NAME=VALUE"])
            raise InputError(f"'{' '.join(words)}' is not a command. {mend}")
    send_command(run, command)


def recover(run: RunPath) -> None:
    """Make a run whole after a crash."""
    from daq.store import runs

    was_cut_off = runs.recover(run)
    found = runs.open_run(run)
    if not was_cut_off:
        tell("It is still being acquired." if found.is_live else "It needed no recovery.")
    print(f"{run}: {len(found.time)} scans and {len(found.samples)} samples")
