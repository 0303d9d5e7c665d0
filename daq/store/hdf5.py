"""A finished run as HDF5 that plain h5py, MATLAB and HDFView read. docs/files.md has the layout."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from daq.errors import InputError
from daq.store.records import FORMAT, Event, Gap, Header, Run, Sample, Status
from daq.uncertainty.result import FIGURES, Result, Results

_TEXT = h5py.string_dtype()
_EPOCH = "seconds since 1970-01-01T00:00:00Z"
_SAMPLE_FIELDS = {
    "window_start": "f8",
    "window_end": "f8",
    "scan_count": "i8",
    "point": "i8",
    "steady": "?",
    "excluded": "?",
    "exclusion_reason": _TEXT,
}
_GAP_FIELDS = {"channel": _TEXT, "first": "i8", "last": "i8", "reason": _TEXT}
_EVENT_FIELDS = {"time": "f8", "kind": _TEXT, "text": _TEXT}

RESERVED_NAMES = ("time", *_SAMPLE_FIELDS)


def write_placeholder(path: Path, header: Header) -> None:
    """Claims the name while the data goes to the journal. Fails if the name is taken."""
    with path.open("x+b") as stream, h5py.File(stream, "w") as file:
        _write_header(file, header, complete=False)


def write_run(path: Path, run: Run) -> None:
    header = run.header
    with h5py.File(path, "w", track_order=True) as file:
        _write_header(file, header, complete=True)
        scans, derived, samples, results, gaps, events = (
            file.create_group(name, track_order=True)
            for name in ("scans", "derived", "samples", "results", "gaps", "events")
        )
        _write_column(scans, "time", run.time, _EPOCH)
        for name, unit in header.columns.items():
            _write_column(
                scans if name in header.channels else derived, name, run.scans[name], unit
            )
        for name, unit in header.channels.items():
            _write_column(samples, name, [sample.values[name] for sample in run.samples], unit)
        _write_records(samples, run.samples, _SAMPLE_FIELDS)
        _write_records(gaps, run.gaps, _GAP_FIELDS)
        _write_records(events, run.events, _EVENT_FIELDS)
        _write_results(results, run.history)
        texts = [json.dumps(entry.to_json()) for entry in run.history]
        file.create_dataset("reductions", data=np.array(texts, dtype=_TEXT))
        file.attrs["last_point"] = run.status.point


def read_run(path: Path) -> Run:
    try:
        with h5py.File(path, "r") as file:
            return _read(file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: this cannot be read as a Nusselt run ({error}). Check the path, and that no "
            "other program is writing to it."
        ) from None


def _write_header(file: Any, header: Header, *, complete: bool) -> None:
    file.attrs.update(format=FORMAT, complete=complete, name=header.name, started=header.started)
    file.attrs.update(headline=header.headline, software=header.software)
    file.attrs["simulated"] = header.simulated
    file.attrs["typed"] = np.array(header.typed, dtype=_TEXT)
    if header.seed is not None:
        file.attrs["seed"] = header.seed
    file["rig"] = header.rig_text


def _write_column(group: Any, name: str, values: Any, unit: str) -> None:
    data = np.asarray(values, dtype="f8")
    options = (
        {"compression": "gzip", "shuffle": True, "fletcher32": True} if data.size > 256 else {}
    )
    group.create_dataset(name, data=data, **options).attrs["units"] = unit


def _write_records(group: Any, records: Sequence[Any], fields: Mapping[str, Any]) -> None:
    for name, dtype in fields.items():
        group[name] = np.array([getattr(record, name) for record in records], dtype=dtype)


def _write_results(group: Any, history: list[Results]) -> None:
    units = {name: result.unit for results in history for name, result in results.items()}
    for name, unit in units.items():
        entries = [results.get(name, Result(unit)) for results in history]
        figures = group.create_group(name)
        for figure in FIGURES:
            values = np.broadcast_arrays(*(getattr(entry, figure) for entry in entries))
            _write_column(figures, figure, values, "" if figure in ("dof", "k") else unit)


def _read(file: Any) -> Run:
    attrs = file.attrs
    if "format" not in attrs:
        raise InputError("this HDF5 file is not a Nusselt run. Check the path.")
    if attrs["format"] > FORMAT:
        raise InputError(f"it has format {attrs['format']}, from a later version. Update Nusselt.")
    if not attrs["complete"]:
        raise InputError(
            "its data is still in a journal, which is not beside it. Bring the files whose names "
            "start like its own into the same folder."
        )
    channels = {name: data for name, data in file["scans"].items() if name != "time"}
    derived = dict(file["derived"].items())
    header = Header(
        name=attrs["name"],
        rig_text=file["rig"].asstr()[()],
        started=float(attrs["started"]),
        channels={name: data.attrs["units"] for name, data in channels.items()},
        derived={name: data.attrs["units"] for name, data in derived.items()},
        headline=attrs["headline"],
        software=attrs["software"],
        simulated=bool(attrs["simulated"]),
        seed=int(attrs["seed"]) if "seed" in attrs else None,
        typed=list(attrs["typed"]),
    )
    records = _read_records(file["samples"], _SAMPLE_FIELDS)
    means = {name: file["samples"][name][()].tolist() for name in channels}
    return Run(
        header,
        time=file["scans/time"][()],
        scans={name: data[()] for name, data in (channels | derived).items()},
        gaps=[Gap(**record) for record in _read_records(file["gaps"], _GAP_FIELDS)],
        samples=[
            Sample(**record, values={name: column[row] for name, column in means.items()})
            for row, record in enumerate(records)
        ],
        history=[Results.from_json(json.loads(text)) for text in file["reductions"][()]],
        events=[Event(**record) for record in _read_records(file["events"], _EVENT_FIELDS)],
        status=Status("finished", "", int(attrs["last_point"])),
    )


def _read_records(group: Any, fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns = [
        (group[name].asstr() if dtype is _TEXT else group[name])[()].tolist()
        for name, dtype in fields.items()
    ]
    return [dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)]
