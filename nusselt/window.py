"""Opens the window, and keeps the acquisition behind it in a process of its own."""

import ctypes.util
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from daq.errors import InputError, RunError
from daq.store.paths import is_being_written
from daq.store.records import Command
from daq.store.runs import send_command
from nusselt.cli.output import tell


def why_no_window() -> str | None:
    """Qt aborts the process when it cannot show a window, so this asks first."""
    if sys.platform.startswith("linux") and not os.environ.get("QT_QPA_PLATFORM"):
        is_wayland = bool(os.environ.get("WAYLAND_DISPLAY"))
        if not is_wayland and not os.environ.get("DISPLAY"):
            return "There is no display."
        if not is_wayland and not ctypes.util.find_library("xcb-cursor"):
            return "The window needs the system library libxcb-cursor0: install that package."
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        return f"Qt cannot be loaded ({error}): install the package that holds it."
    return None


def watch(path: Path) -> None:
    if reason := why_no_window():
        raise RunError(f"{reason} 'nusselt reduce {path}' shows the results in the terminal.")
    from gui.app import application, show_run

    show_run(application(), path)


def acquire_behind_window(arguments: list[str], out: Path, *, may_outlive_window: bool) -> bool:
    """Returns once the window closes: true if the run has ended, false if it goes on."""
    from gui.app import application, show_run

    app = application()
    # A file, not a pipe, which would break or fill up if the window died or froze.
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        process = _spawn(arguments, log)
        keeps_logging = False
        try:
            tell("Connecting to the instruments…")
            while process.poll() is None and not is_being_written(out):
                time.sleep(0.05)
            if not process.returncode:
                keeps_logging = may_outlive_window  # should the window fail, the data must not
                keeps_logging = show_run(app, out, may_keep_logging=may_outlive_window)
        finally:
            if not keeps_logging:
                _stop(process, out)
        if process.poll() is None:
            tell(f"The run goes on. See it with 'nusselt watch {out}'.")
            return False
        if process.returncode:
            log.seek(0)
            _, is_explained, message = log.read().rpartition("error: ")
            cause = message.strip() if is_explained else "the acquisition process died."
            raise (InputError if process.returncode == 2 else RunError)(cause)
    return True


def _spawn(arguments: list[str], log: IO[str]) -> "subprocess.Popen[bytes]":
    """Detached, so that neither the window's end nor the console's reaches it."""
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen(
        # -P keeps a lab's own daq.py or gui.py in the working folder from shadowing ours.
        [sys.executable, "-P", "-X", "utf8", "-m", "nusselt", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=log,
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parent.parent)},
        start_new_session=True,
        creationflags=flags,
    )


def _stop(process: "subprocess.Popen[bytes]", out: Path) -> None:
    if process.poll() is None and not out.exists():
        process.terminate()
    with suppress(InputError, RunError):  # it may be ending already
        send_command(out, Command("stop"))
    process.wait()
