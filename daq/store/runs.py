"""A run's life on disk: created without overwriting, finished or recovered, and opened."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
from filelock import Timeout

from daq.errors import InputError, RunError
from daq.store import hdf5
from daq.store.journal import JournalWriter, post_command, read_journal
from daq.store.paths import is_being_written, journal_of, lock_of, release
from daq.store.records import Command, Event, Header, Run

_REMOVAL_PATIENCE = 5.0


def check_free(path: Path) -> None:
    if path.exists() or path.is_symlink() or journal_of(path).exists():
        taken = journal_of(path) if not path.exists() and not path.is_symlink() else path
        raise InputError(
            f"{taken}: it already exists, and is never overwritten. Choose another name."
        )
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")


@contextmanager
def new_run(path: Path, header: Header) -> Iterator[JournalWriter]:
    """However the block ends, what was committed becomes the HDF5 file."""
    check_free(path)
    lock = lock_of(path)
    try:
        lock.acquire()
        hdf5.write_placeholder(path, header)
    except (Timeout, FileExistsError):
        lock.release()
        raise InputError(f"{path}: another run has just taken it. Choose another name.") from None
    except OSError as error:
        release(lock)
        raise InputError(f"{path}: cannot be written ({error}). Choose another folder.") from None
    try:
        with _explained(path):
            writer = JournalWriter(journal_of(path), header)
        try:
            with closing(writer):
                yield writer
        except sqlite3.Error as error:
            raise RunError(f"{path}: the run had to stop, since storing failed: {error}.") from None
        finally:
            with _explained(path):
                _finish(path, read_journal(journal_of(path)))
    finally:
        release(lock)


def recover(path: Path) -> bool:
    """Builds the HDF5 file of a run whose writer died. Returns whether there was one."""
    if not journal_of(path).exists() or is_being_written(path):
        return False
    lock = lock_of(path)
    with _explained(path):
        lock.acquire(timeout=60)
        try:
            if not journal_of(path).exists():
                return False
            run = read_journal(journal_of(path))
            if run.status.state != "finished":
                last = float(run.time[-1]) if run.time.size else run.header.started
                run.events.append(Event(last, "fault", "The run was cut off, and later recovered."))
            _finish(path, run)
        finally:
            release(lock)
    return True


def open_run(path: Path) -> Run:
    """Reads a finished or a live run, recovering it first if it was cut off."""
    if is_being_written(path):
        try:
            run = read_journal(journal_of(path))
            run.is_live = True
            return run
        except sqlite3.Error as error:
            if journal_of(path).exists():
                raise RunError(
                    f"{path}: it cannot be read just now ({error}). Try again."
                ) from None
    recover(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    return hdf5.read_run(path)


def send_command(path: Path, command: Command) -> None:
    if not is_being_written(path):
        raise InputError(f"{path}: no run is being acquired into this file. Check the path.")
    try:
        post_command(journal_of(path), command)
    except sqlite3.Error as error:
        raise RunError(f"{path}: the run did not take the command ({error}).") from None


def _finish(path: Path, run: Run) -> None:
    """Safe to kill at any moment: the journal goes only once a verified file is in place."""
    draft = path.with_name(f"{path.name}.partial")
    hdf5.write_run(draft, run)
    with draft.open("r+b") as stream:
        os.fsync(stream.fileno())
    if not _same_data(run, hdf5.read_run(draft)):
        raise OSError("the file did not read back as it was written")
    draft.replace(path)
    _sync_folder(path.absolute().parent)
    _remove_journal(journal_of(path))


def _same_data(written: Run, read: Run) -> bool:
    pairs = [(written.time, read.time), *((x, read.scans[n]) for n, x in written.scans.items())]
    return (
        all(np.array_equal(first, second, equal_nan=True) for first, second in pairs)
        and repr(written.samples) == repr(read.samples)  # NaN equals itself only as text
        and (written.gaps, written.events) == (read.gaps, read.events)
    )


def _sync_folder(folder: Path) -> None:
    """Makes the rename durable. Windows cannot open a folder, and needs no such step."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _remove_journal(journal: Path) -> None:
    deadline = time.monotonic() + _REMOVAL_PATIENCE
    while True:
        try:
            # Leaving WAL mode folds the side files in, so that one unlink removes everything.
            with closing(sqlite3.connect(journal, timeout=0.1)) as db:
                db.execute("PRAGMA journal_mode = DELETE")
            journal.unlink()
            return
        except (OSError, sqlite3.Error):
            if time.monotonic() > deadline:
                return  # someone holds it open; the next command to open the run tidies up
            time.sleep(0.05)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        raise RunError(
            f"{path}: cannot be completed ({error}). What was stored is in its journal. Free some "
            "disk space, close any program that has the file open, and run "
            f"'nusselt recover {path}'."
        ) from None
