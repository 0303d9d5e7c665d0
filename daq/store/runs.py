"""A run's life on disk: created without overwriting, continued, finished or recovered, opened."""

import sqlite3
import time
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from filelock import Timeout

from daq.errors import InputError, RunError
from daq.store import hdf5, journal, pictures
from daq.store.disk import put_in_place, refuse_network_folder
from daq.store.journal import JournalWriter, read_journal
from daq.store.paths import is_being_written, journal_of, lock_of, release
from daq.store.records import CUT_OFF, Command, Event, Header, Status
from daq.store.run import Array, Run

_REMOVAL_PATIENCE, _ANSWER_PATIENCE = 5.0, 10.0
_ANSWERS = ("refused", "relay", "simulator", "paint")


def exists(path: Path) -> bool:
    return path.exists() or path.is_symlink() or journal_of(path).exists()


def check_free(path: Path) -> None:
    if exists(path):
        raise InputError(
            f"{path}: it already exists, and is never overwritten. Choose another name, or "
            "continue a run with --resume."
        )
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")


@contextmanager
def new_run(path: Path, header: Header) -> Iterator[JournalWriter]:
    """However the block ends, what was committed becomes the HDF5 file."""
    check_free(path)
    with _locked(path):
        check_free(path)
        with _explained(path):
            pictures.remove_folder(path)
            _begin_journal(path, Run(header, Status(), np.empty((0, 0))), ())
            hdf5.write_placeholder(_draft_of(path), header)
            put_in_place(_draft_of(path), path)
        with _writing(path, header) as writer:
            yield writer


@contextmanager
def continued_run(path: Path) -> Iterator[tuple[JournalWriter, Run, float]]:
    """Gives the writer, the run so far with only its last scans, and its last record's time."""
    with _locked(path):
        with _explained(path):
            if journal_of(path).exists():
                _refuse_other_file(path, read_journal(journal_of(path), with_scans=False))
            else:
                earlier = hdf5.read_run(path, with_scans=False)
                _begin_journal(path, earlier, hdf5.scan_blocks(path, earlier.header))
            run, last = _as_left(path)
        with _writing(path, run.header) as writer:
            if run.status.state != "finished":
                writer.add_event(run.events[-1])
            yield writer, run, last


def recover(path: Path) -> bool:
    """Builds the HDF5 file of a run whose writer died. Returns whether there was one."""
    if not journal_of(path).exists() or is_being_written(path):
        return False
    lock = lock_of(path)
    with _explained(path):
        lock.acquire(timeout=120)
        try:
            if not journal_of(path).exists():
                return False
            run = _as_left(path)[0]
            _refuse_other_file(path, run)
            _finish(path, run)
        finally:
            release(lock)
    return True


def open_run(path: Path, *, with_scans: bool = True) -> Run:
    """Reads a finished or a live run, recovering it first if it was cut off."""
    deadline = time.monotonic() + _REMOVAL_PATIENCE
    while is_being_written(path):
        try:
            return replace(
                read_journal(journal_of(path), with_scans=with_scans), is_live=True, path=path
            )
        except sqlite3.Error as error:  # the journal is just being made, or just being removed
            if time.monotonic() > deadline:
                raise RunError(
                    f"{path}: it cannot be read just now ({error}). Try again."
                ) from None
            time.sleep(0.05)
    recover(path)
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    return replace(hdf5.read_run(path, with_scans=with_scans), path=path)


def open_times(path: Path) -> Run:
    """With each scan's time but not its readings, so that a long run takes little memory."""
    run = open_run(path, with_scans=False)
    blocks = (
        journal.scan_blocks(journal_of(path), run.header)
        if run.is_live
        else hdf5.scan_blocks(path, run.header)
    )
    try:
        times = [block[:, :1].copy() for block in blocks]
    except sqlite3.Error:  # it ended just now
        return open_run(path)
    return replace(run, numbers=np.concatenate([np.empty((0, 1)), *times]))


def send_command(path: Path, command: Command, *, waits: bool = False) -> str | None:
    """With `waits`, returns why the run refused it, if it did."""
    if not is_being_written(path):
        raise InputError(f"{path}: no run is being acquired into this file. Check the path.")
    try:
        seen = len(read_journal(journal_of(path), with_scans=False).events) if waits else 0
        journal.post_command(journal_of(path), command)
        deadline = time.monotonic() + _ANSWER_PATIENCE * waits
        while time.monotonic() < deadline:
            time.sleep(0.1)
            for event in read_journal(journal_of(path), with_scans=False).events[seen:]:
                if event.kind in _ANSWERS:
                    return event.text if event.kind == "refused" else None
    except sqlite3.Error as error:
        raise RunError(f"{path}: the run did not take the command ({error}).") from None
    return None


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    refuse_network_folder(path)
    lock = lock_of(path)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path}: another run is writing to it. Stop that one first.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error}). Choose another folder.") from None
    try:
        yield
    finally:
        release(lock)


@contextmanager
def _writing(path: Path, header: Header) -> Iterator[JournalWriter]:
    with _explained(path):
        writer = JournalWriter(journal_of(path), header)
    try:
        with closing(writer):
            yield writer
    except sqlite3.Error as error:
        raise RunError(
            f"{path}: the run had to stop, since storing failed: {error}. Everything stored "
            "before is kept. Free some disk space, and go on with --resume."
        ) from None
    finally:
        with _explained(path):
            _finish(path, read_journal(journal_of(path), with_scans=False))


def _draft_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.partial")


def _begin_journal(path: Path, run: Run, blocks: Iterable[Array]) -> None:
    """A journal appears whole or not at all."""
    draft, target = _draft_of(path), journal_of(path)
    # SQLite would replay the side files of an earlier journal into this one.
    for stale in (
        draft,
        *(Path(f"{file}-{end}") for file in (draft, target) for end in ("wal", "shm", "journal")),
    ):
        stale.unlink(missing_ok=True)
    journal.create_journal(draft, run, blocks)
    put_in_place(draft, target)


def _as_left(path: Path) -> tuple[Run, float]:
    run = read_journal(journal_of(path), with_scans=False)
    run.numbers = np.concatenate(
        [run.numbers, *deque(journal.scan_blocks(journal_of(path), run.header), 2)]
    )
    last = max(
        [run.header.started, *run.time[-1:].tolist(), *(event.time for event in run.events[-1:])]
    )
    if run.status.state != "finished":
        run.events.append(
            Event(last, CUT_OFF, "The run was cut off here: its process died, or the power failed.")
        )
    return run, last


def _refuse_other_file(path: Path, run: Run) -> None:
    if path.exists() and hdf5.started_of(path) not in (None, run.header.started):
        raise InputError(
            f"{path}: the journal beside it belongs to another run. Move this file away, and the "
            "journal's run is recovered under its name."
        )


def _finish(path: Path, run: Run) -> None:
    """Safe to kill at any moment: the journal goes only once a verified file is in place."""
    draft, header = _draft_of(path), run.header
    try:
        hdf5.write_run(draft, run, journal.scan_blocks(journal_of(path), header))
        pictures.fold_in(path, draft)
        read = hdf5.read_run(draft, with_scans=False)
        if (
            _checksum(journal.scan_blocks(journal_of(path), header))
            != _checksum(hdf5.scan_blocks(draft, header))
            or repr(run.samples) != repr(read.samples)  # NaN equals itself only as text
            or (run.gaps, run.events) != (read.gaps, read.events)
        ):
            raise OSError("the file did not read back as it was written")
        put_in_place(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
    pictures.remove_folder(path)
    _remove_journal(journal_of(path))


def _checksum(blocks: Iterable[Array]) -> int:
    checksum = 0
    for block in blocks:
        checksum = zlib.crc32(block.tobytes(), checksum)
    return checksum


def _remove_journal(path: Path) -> None:
    deadline = time.monotonic() + _REMOVAL_PATIENCE
    while True:
        try:
            # Leaving WAL mode folds the side files in, so that one unlink removes everything.
            with closing(sqlite3.connect(path, timeout=0.1)) as db:
                db.execute("PRAGMA journal_mode = DELETE")
            path.unlink()
            return
        except (OSError, sqlite3.Error):
            if time.monotonic() > deadline:
                return  # someone holds it open; the next command to open the run tidies up
            time.sleep(0.05)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, RuntimeError) as error:  # h5py reports a full disk as either
        kept = "What was stored is safe in its journal. " if journal_of(path).exists() else ""
        raise RunError(
            f"{path}: cannot be written ({str(error)[:200]}). {kept}Free some disk space, close "
            f"any program that has the file open, and run 'nusselt recover {path}'."
        ) from None
