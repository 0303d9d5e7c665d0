"""Gathers samples from tables and runs, and reduces them."""

import math
from dataclasses import replace
from pathlib import Path

from daq.acquire.sequence import reduce_samples
from daq.errors import InputError, at
from daq.rig.model import Rig
from daq.rig.units import parse_unit
from daq.store.paths import journal_of
from daq.store.records import Run
from daq.tables.samples import read_samples
from daq.uncertainty.reduce import reduce
from daq.uncertainty.result import Results
from nusselt.api import load_rig, open_run

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_run(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE or path.suffix == ".h5"
    except OSError:
        return path.suffix in (".h5", ".hdf5") or journal_of(path).exists()


def reduce_files(first: str, data: list[Path], method: str | None, point: int | None) -> Results:
    """`first` is a rig, or a run that brings its own."""
    rig = None if is_run(Path(first)) else load_rig(first)
    paths = data if rig else [Path(first), *data]
    if runs := [path for path in paths if is_run(path)]:
        if len(paths) > 1:
            raise InputError(f"{runs[0]}: a run cannot be pooled with other files. Give it alone.")
        run = open_run(runs[0])
        with at(str(runs[0])):
            return _reduce_run(run, rig or run.rig, method, point)
    assert rig is not None
    if point is not None:
        raise InputError("--point: only a run has points. Leave it out for a table.")
    return _reduce_tables(rig, paths, method or "standard")


def _reduce_tables(rig: Rig, paths: list[Path], method: str) -> Results:
    if not paths and (needed := rig.channels_for(rig.headline)):
        raise InputError(
            f"{rig.file.label}: there are no samples to reduce. Give a run, or a table with the "
            f"columns {', '.join(needed)}."
        )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a table is given twice, which would count its samples twice. Drop one.")
    tables = [read_samples(path, rig) for path in paths]
    columns: dict[str, list[float]] = {name: [] for table in tables for name in table.columns}
    for table in tables:
        rows = max(map(len, table.columns.values()), default=0)
        for name, column in columns.items():
            column += table.columns.get(name, [math.nan] * rows)
    results = reduce(rig, columns, method)
    notes = tuple(note for table in tables for note in table.notes)
    return replace(results, warnings=notes + results.warnings)


def _reduce_run(run: Run, rig: Rig, method: str | None, point: int | None) -> Results:
    run.table(point)  # refuses a run or a point with no samples
    point = run.points[-1] if point is None else point
    units = {n: parse_unit(unit) for n, unit in run.header.channels.items() if n in rig.channels}
    for name, unit in units.items():
        with at(name):
            unit.require(rig.channels[name].unit.dimension)
    samples = [
        replace(
            s, values={n: u.convert(s.values[n], rig.channels[n].unit) for n, u in units.items()}
        )
        for s in run.samples
    ]
    results = reduce_samples(rig, samples, point, method or run.history[-1].method)
    notes = []
    if len(run.points) > 1:
        notes.append(f"This is point {point} of {run.points}. Choose another with --point.")
    if run.header.simulated:
        notes.append("This run was simulated.")
    return replace(results, warnings=(*notes, *results.warnings))
